"""One prescription's life with the acceptance suite's client, which checks answers but never recovers."""

import os

from harness.sandbox import PHARMACY, PRACTICE, Sandbox
from ticlient import transport

with transport.connect() as http:
    ti = Sandbox(http, os.environ["MOCK_TI_URL"])
    # The suite's sample bundles are dated for this day.
    ti.admin.request("POST", "clock", {"set": "2027-01-05T09:00:00Z"})
    rx = ti.prescribe(ti.login(PRACTICE))
    pharmacy = ti.login(PHARMACY)
    pharmacy.close(rx, pharmacy.take(rx), ti.dispense(rx)).expect(200)

"""A pharmacy's tests, as a user of the kit writes them. $PHARMACY is the software under test."""

import json
import os
import subprocess
import time
from datetime import timedelta
from urllib.request import HTTPSHandler, ProxyHandler, Request, build_opener

import pytest
from mock_ti import EXAMPLES, MockTiError, Server, Ti


def pharmacy(ti: Ti, *command: object) -> str:
    line = [os.environ["PHARMACY"], ti.url, *map(str, command)]
    return subprocess.check_output(line, text=True, env={"SANDBOX_TOKEN": ti.token or "none"}).strip()


def test_token(ti: Ti) -> None:
    rx = ti.prescribe(example="compounding")
    pharmacy(ti, "redeem", rx.token)
    assert ti.prescription(rx).status == "completed"


def test_egk(ti: Ti) -> None:
    made = [ti.prescribe(example=name) for name in EXAMPLES if name not in ("private", "direct-assignment", "diga")]
    pharmacy(ti, "egk")
    assert [ti.prescription(rx).status for rx in made] == ["completed"] * len(made)


def test_already_taken(ti: Ti) -> None:
    rx = ti.prescribe()
    ti.play(rx, action="accept", card="smcb-apotheke-2")
    assert pharmacy(ti, "redeem", rx.token) == "taken"
    assert ti.wait_for(operation="$accept", origin="client").inner_status == 409


def test_shipment(ti: Ti) -> None:
    rx = ti.prescribe()
    ti.play(rx, action="order", supply="shipment")
    pharmacy(ti, "orders")
    _order, reply = ti.messages(rx)
    assert (reply.recipient, json.loads(reply.payload or "")["supplyOptionsType"]) == (rx.kvnr, "shipment")
    assert rx.id.encode() in ti.document(rx, "dispense")


def test_private_billing(ti: Ti) -> None:
    rx = ti.prescribe(patient="egk-pkv")
    ti.play(rx, action="give-consent")
    pharmacy(ti, "redeem", rx.token)
    assert [item.id for item in ti.charge_items("egk-pkv")] == [rx.id]
    assert [it.operation for it in ti.signatures("smcb-apotheke")] == ["ExternalAuthenticate", "SignDocument"]


def test_expected_finding(ti: Ti) -> None:
    ti.expect("vau-inner-bare-lf")
    pharmacy(ti, "careless", ti.prescribe().token)


def test_controls(ti: Ti) -> None:
    http = build_opener(ProxyHandler({"https": ti.proxy_url}), HTTPSHandler(context=ti.ssl_context()))
    http.open(Request("https://ti.invalid/VAUCertificate", headers={"User-Agent": "kit/1.0 test/kit"})).close()
    assert ti.journal(origin="client")[0].operation == "VAUCertificate"

    start = ti.now()
    assert ti.advance(timedelta(days=2)) - start >= timedelta(days=2)
    assert not ti.eject("hba-arzt").inserted
    assert ti.put_card(id="oma", role="patient", birth_date=start.date()).birth_date == start.date()
    ti.arm(fault="accept-response-lost", times=2)
    assert [(it.fault, it.times) for it in ti.faults()] == [("accept-response-lost", 2)]
    ti.configure(legacy=True)
    assert ti.admin("GET", "settings")["legacy"]
    with pytest.raises(MockTiError, match="smcb-apotheke"):
        ti.journal(card="smcb-apoteke")


def test_planted_mistake(ti: Ti) -> None:
    pharmacy(ti, "careless", ti.prescribe().token)


def test_endless(ti: Ti) -> None:
    with open(os.environ["URL_FILE"], "w") as file:
        print(ti.url, file=file)
    time.sleep(600)


def test_overhead(ti_server: Server) -> None:
    start = time.perf_counter()
    for _ in range(50):
        with ti_server.sandbox():
            pass
    print(f"{(time.perf_counter() - start) * 20:.1f} ms per test")

"""A pytest fixture that gives each test a sandbox of its own. Run it with `pytest`."""

import json
import os
from collections.abc import Iterator
from typing import Any
from urllib.request import Request, urlopen

import pytest

TI = os.environ.get("MOCK_TI_URL", "http://127.0.0.1:7080")


def admin(base: str, method: str, path: str, **body: object) -> Any:
    data = json.dumps(body).encode() if body else None
    with urlopen(Request(f"{base}/_admin/{path}", data, method=method)) as response:
        return json.loads(response.read() or "null")


@pytest.fixture
def ti() -> Iterator[str]:
    """The base URL for the client under test."""
    sandbox = admin(TI, "POST", "sandboxes")
    yield sandbox["url"]
    admin(TI, "DELETE", f"sandboxes/{sandbox['id']}")


def test_a_prescription_is_redeemed(ti: str) -> None:
    prescription = admin(ti, "POST", "prescriptions", patient="egk-gkv")
    path = f"prescriptions/{prescription['id']}"

    # Your client goes here, with `ti`, the id and the access code. This line plays its part.
    admin(ti, "POST", f"{path}/actions", action="accept")

    assert admin(ti, "GET", path)["status"] == "in-progress"
    assert not any(
        entry["findings"] for entry in admin(ti, "GET", "journal")["entries"]
    )

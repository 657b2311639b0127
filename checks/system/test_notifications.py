"""A stock websocket client hears of a pharmacy's new messages."""

import ssl

import pytest
from websockets.sync.client import connect

from support.process import PATIENCE_SECONDS, REPOSITORY, Server
from support.sandbox import Sandbox
from support.vau import Fachdienst


@pytest.mark.parametrize("secure", [False, True])
def test_a_dispense_request_brings_a_ping(server: Server, secure: bool) -> None:
    sandbox = Sandbox(server.url)
    recipient = sandbox.admin("GET", "cards/smcb-apotheke")["telematik_id"]
    wish = {
        "resourceType": "Subscription",
        "status": "requested",
        "reason": "Communication notifications",
        "criteria": f"Communication?received=null&recipient={recipient}",
        "channel": {"type": "websocket"},
    }
    subscription = Fachdienst(sandbox, "smcb-apotheke").send("POST", "/Subscription", wish).json()
    name, value = subscription["channel"]["header"][0].split(": ")
    url = (server.tls_url if secure else server.url).replace("http", "ws", 1)
    trust = ssl.create_default_context(cafile=REPOSITORY / "certs/tls-root.pem") if secure else None

    with connect(f"{url}/subscription", additional_headers={name: value}, ssl=trust, proxy=None) as socket:
        socket.send(f"bind: {subscription['id']}")
        assert socket.recv(PATIENCE_SECONDS) == f"bound: {subscription['id']}"

        order = {"action": "message", "card": "egk-gkv"}
        assert sandbox.admin("POST", f"prescriptions/{sandbox.prescribe()['id']}/actions", order)["inner_status"] == 201

        assert socket.recv(PATIENCE_SECONDS) == f"ping: {subscription['id']}"

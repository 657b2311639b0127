"""A person logs in with the GesundheitsID on the simulated insurer's page."""

import json
from base64 import urlsafe_b64decode
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from typing import Any
from urllib.parse import urlencode, urlsplit

import pytest
from playwright.sync_api import Page, expect

from ti import Sandbox

NAME = "Änne <b id=injected>Müßig</b>"


class App(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()
        self.wfile.write(b"<h1>Back in the app</h1>")


@pytest.fixture
def redirect_uri() -> Iterator[str]:
    with ThreadingHTTPServer(("127.0.0.1", 0), App) as app:
        Thread(target=app.serve_forever).start()
        yield f"http://127.0.0.1:{app.server_port}/back"
        app.shutdown()


def claims(token: str) -> Any:
    return json.loads(urlsafe_b64decode(token.split(".")[1] + "=="))


def test_the_chosen_patient_is_logged_in(page: Page, sandbox: Sandbox, redirect_uri: str) -> None:
    patient = sandbox.admin("POST", "cards", {"id": "egk-gkv-2", "name": NAME})
    (insurer,) = claims(sandbox.send("GET", "/directory/fed_idp_list")[1].decode())["fed_idp_list"]
    request = {
        "client_id": "browser",
        "redirect_uri": redirect_uri,
        "response_type": "code",
        "scope": "openid e-rezept",
        "state": "the-apps-own",
        "code_challenge": "A" * 43,
        "code_challenge_method": "S256",
        "idp_iss": insurer["idp_iss"],
    }

    page.goto(f"{sandbox.url}/fedauth?{urlencode(request)}")
    expect(page.get_by_role("heading")).to_have_text(insurer["idp_name"])
    expect(page.locator("img")).to_have_js_property("naturalWidth", 96)
    expect(page.get_by_role("button")).to_have_count(3)
    page.get_by_role("button", name=NAME).click()
    expect(page.get_by_role("heading")).to_have_text("Back in the app")

    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    assert sandbox.send("POST", "/fedauth", urlsplit(page.url).query, headers)[0] == 302
    (entry,) = sandbox.admin("GET", "journal?operation=federation-finish")["entries"]
    layers = sandbox.admin("GET", f"journal/{entry['seq']}")["layers"]
    (signed,) = (layer["content"] for layer in layers if layer["title"] == "Authorization code, decrypted")
    code = claims(signed["text"])
    assert (code["idNummer"], code["display_name"], code["state"]) == (patient["kvnr"], NAME, "the-apps-own")

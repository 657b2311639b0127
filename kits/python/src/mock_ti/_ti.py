"""One test's sandbox."""

import json
import ssl
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self, Unpack
from urllib.parse import quote, urlsplit

from . import model
from ._admin import Admin, MockTiError, typed


class ClientMistake(AssertionError):
    """The client under test made a mistake. The message has the findings."""


class Ti:
    """A TI with its own clock, cards, faults and prescriptions."""

    def __init__(self, sandbox_id: str, admin: Admin) -> None:
        self.id = sandbox_id
        self.url = admin.url
        """The base URL of the IDP, the Konnektor and the Fachdienst."""
        self.token = admin.token
        """Controls this sandbox, if the server is guarded."""
        self._admin = admin
        self._folder: TemporaryDirectory[str] | None = None

    # Connecting

    @cached_property
    def tls_url(self) -> str:
        """The same as `url`, over HTTPS."""
        return str(self.admin("GET", "info")["tls_url"])

    @property
    def discovery_url(self) -> str:
        return f"{self.url}/.well-known/openid-configuration"

    @property
    def proxy_url(self) -> str:
        """The proxy for a client with fixed host names. It forwards nothing."""
        parts = urlsplit(self.url)
        return f"{parts.scheme}://{self.id}:x@{parts.netloc}"

    @cached_property
    def ca_file(self) -> Path:
        """The TLS root as a PEM file, for `verify=` in requests."""
        self._folder = TemporaryDirectory(prefix="mock-ti-")
        path = Path(self._folder.name, "tls-root.pem")
        path.write_bytes(self._admin.send("GET", "trust/tls-root.pem"))
        return path

    def ssl_context(self) -> ssl.SSLContext:
        """Trusts the TLS root and nothing else, for httpx, aiohttp and urllib."""
        return ssl.create_default_context(cafile=self.ca_file)

    def roots_pem(self) -> bytes:
        """The TI's trust anchors."""
        return self._admin.send("GET", "trust/roots.pem")

    # The other side

    def prescribe(self, **options: Unpack[model.NewPrescription]) -> model.Prescription:
        """A signed prescription, by default for the card `egk-gkv`."""
        return self._admin.call(model.Prescription, "POST", "prescriptions", {"patient": "egk-gkv", **options})

    def play(self, prescription: model.Prescription | str, **action: Unpack[model.PrescriptionAction]) -> model.Entry:
        """Sends a request in a card's name. Raises `MockTiError` if the Fachdienst refuses it."""
        entry = self._admin.call(model.Entry, "POST", f"{_path(prescription)}/actions", action)
        for finding in entry.findings:
            if finding.severity == "error":
                raise MockTiError(f"The other side's {entry.operation} was refused. {_describe(finding)}")
        return entry

    def access_token(self, card: str) -> str:
        """A token without the login."""
        return str(self.admin("POST", "tokens", {"card": card})["access_token"])

    # Cards, clock, settings and faults

    def cards(self) -> list[model.Card]:
        return self._admin.call(list[model.Card], "GET", "cards")

    def card(self, card: str) -> model.Card:
        return self._admin.call(model.Card, "GET", _card(card))

    def put_card(self, **card: Unpack[model.NewCard]) -> model.Card:
        """Makes a card, or changes the one with this id."""
        return self._admin.call(model.Card, "POST", "cards", card)

    def eject(self, card: str) -> model.Card:
        return self._admin.call(model.Card, "POST", f"{_card(card)}/eject")

    def insert(self, card: str) -> model.Card:
        return self._admin.call(model.Card, "POST", f"{_card(card)}/insert")

    def revoke(self, card: str) -> model.Card:
        return self._admin.call(model.Card, "POST", f"{_card(card)}/revoke")

    def change_pin(self, card: str, **change: Unpack[model.PinChange]) -> model.Card:
        return self._admin.call(model.Card, "PATCH", f"{_card(card)}/pin", change)

    def now(self) -> datetime:
        return self._admin.call(model.ClockReading, "GET", "clock").now

    def advance(self, duration: timedelta | str) -> datetime:
        """Moves the clock, by a `timedelta` or by a text such as `3d` or `2 months`."""
        text = duration if isinstance(duration, str) else f"{duration // timedelta(milliseconds=1)}ms"
        return self._admin.call(model.ClockReading, "POST", "clock", {"advance": text}).now

    def set_clock(self, time: date, *, frozen: bool = False) -> datetime:
        """Takes a `datetime` with a time zone, or a day, which means noon in Germany."""
        return self._admin.call(model.ClockReading, "POST", "clock", {"set": time.isoformat(), "frozen": frozen}).now

    def configure(self, **settings: Unpack[model.Settings]) -> None:
        self._admin.send("PATCH", "settings", settings)

    def arm(self, **fault: Unpack[model.Fault]) -> model.ArmedFault:
        return self._admin.call(model.ArmedFault, "POST", "faults", fault)

    def faults(self) -> list[model.ArmedFault]:
        return self._admin.call(list[model.ArmedFault], "GET", "faults")

    def remove_faults(self) -> None:
        self._admin.send("DELETE", "faults")

    # What happened

    def prescription(self, prescription: model.Prescription | str) -> model.Prescription:
        """The prescription as it is now."""
        return self._admin.call(model.Prescription, "GET", _path(prescription))

    def prescriptions(self) -> list[model.Prescription]:
        return self._admin.call(list[model.Prescription], "GET", "prescriptions")

    def document(self, prescription: model.Prescription | str, kind: model.DocumentKind) -> bytes:
        return self._admin.send("GET", f"{_path(prescription)}/documents/{quote(kind, safe='')}")

    def messages(self, prescription: model.Prescription | str | None = None) -> list[model.Message]:
        about = None if prescription is None else _id(prescription)
        return self._admin.call(list[model.Message], "GET", "messages", {"prescription": about})

    def consents(self, patient: str | None = None) -> list[model.Consent]:
        return self._admin.call(list[model.Consent], "GET", "consents", {"patient": patient})

    def charge_items(self, patient: str | None = None) -> list[model.ChargeItem]:
        return self._admin.call(list[model.ChargeItem], "GET", "charge-items", {"patient": patient})

    def signatures(self, card: str | None = None) -> list[model.Signing]:
        return self._admin.call(list[model.Signing], "GET", "signatures", {"card": card})

    def pin_prompts(self, card: str | None = None) -> list[model.PinPrompt]:
        return self._admin.call(list[model.PinPrompt], "GET", "pin-prompts", {"card": card})

    def journal(self, **query: Unpack[model.JournalQuery]) -> list[model.Entry]:
        return list(typed(list[model.Entry], self.admin("GET", "journal", query)["entries"]))

    def wait_for(self, timeout: float = 10, **query: Unpack[model.JournalQuery]) -> model.Entry:
        """The first entry that matches, as soon as there is one. `timeout` is in seconds, at most 60."""
        __tracebackhide__ = True
        waiting: model.JournalQuery = {**query, "limit": 1, "wait_ms": round(timeout * 1000)}
        for entry in self.journal(**waiting):
            return entry
        raise AssertionError(f"No request matched {query} within {timeout} s.")

    def admin(self, method: str, path: str, values: Mapping[str, object] | None = None) -> Any:
        """Any other route of the admin API, with its answer as plain JSON."""
        return json.loads(self._admin.send(method, path, values) or "null")

    # The verdict

    def expect(self, finding: str) -> None:
        """Lets the finding with this id pass from now on. The test fails if it never occurs."""
        self._admin.send("POST", "expectations", {"finding": finding})

    def verdict(self) -> model.Verdict:
        return self._admin.call(model.Verdict, "GET", "verdict")

    def verify(self) -> None:
        """Raises `ClientMistake` if the server holds a finding against the client."""
        __tracebackhide__ = True
        failed = [it for it in self.verdict().findings if it.standing == "failed"]
        if failed:
            findings = "".join(f"\n{it.count} x {_describe(it.example)}" for it in failed)
            raise ClientMistake(f"mock-ti found mistakes of the client:{findings}")

    def close(self) -> None:
        """Deletes the sandbox."""
        if self._folder:
            self._folder.cleanup()
        self._admin.send("DELETE", f"sandboxes/{self.id}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.verify()
        finally:
            self.close()


def _describe(finding: model.Finding) -> str:
    return f"{finding.id}\n    {finding.message}\n    Fix: {finding.fix}"


def _id(prescription: model.Prescription | str) -> str:
    return prescription if isinstance(prescription, str) else prescription.id


def _path(prescription: model.Prescription | str) -> str:
    return f"prescriptions/{quote(_id(prescription), safe='')}"


def _card(card: str) -> str:
    return f"cards/{quote(card, safe='')}"

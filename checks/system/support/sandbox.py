"""A sandbox's admin API."""

import ssl
from dataclasses import dataclass
from typing import Any

import httpx

from .process import PATIENCE_SECONDS

HTTP = httpx.Client(
    headers={"User-Agent": "checks/1.0 mock-ti/system"},
    limits=httpx.Limits(max_connections=None, max_keepalive_connections=0),
    timeout=PATIENCE_SECONDS,
    trust_env=False,
    verify=ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
)
"""Ignores proxy variables, trusts no root, and may be shared by threads."""


@dataclass(frozen=True)
class Sandbox:
    """At a server's own URL, this is the default one."""

    url: str

    def request(self, method: str, path: str, body: object = None) -> httpx.Response:
        return HTTP.request(method, f"{self.url}/_admin/{path}", json=body)

    def admin(self, method: str, path: str, body: object = None) -> Any:
        """The JSON of a call that must succeed."""
        response = self.request(method, path, body)
        assert response.is_success, f"{method} {path} gave {response.status_code}: {response.text}"
        return response.json() if response.content else None

    def create(self, **wishes: object) -> "Sandbox":
        """Another sandbox on the same server."""
        return Sandbox(self.admin("POST", "sandboxes", wishes)["url"])

    def prescribe(self) -> Any:
        return self.admin("POST", "prescriptions", {"patient": "egk-gkv"})

    def journal(self) -> list[Any]:
        entries: list[Any] = []
        while page := self.admin("GET", f"journal?after={entries[-1]['seq'] if entries else 0}")["entries"]:
            entries += page
        return entries

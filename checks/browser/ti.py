"""The binary under test, and a sandbox of it."""

import json
import os
import subprocess
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from typing import Any
from urllib.parse import urlsplit

BINARY = os.environ["MOCK_TI_BIN"]
USER_AGENT = "checks/1.0 mock-ti/browser"
# None of the caller's settings for mock-ti, and no proxy, may reach the binary.
ENVIRONMENT = {"LANG": "C.UTF-8"}


@dataclass
class Sandbox:
    url: str

    def page(self, view: str = "") -> str:
        return f"{self.url}/_admin/#/{view}"

    def send(
        self, method: str, path: str, body: str = "", headers: dict[str, str] | None = None, times: int = 1
    ) -> tuple[int, bytes]:
        """The status and body of the last answer."""
        address = urlsplit(self.url)
        with closing(HTTPConnection(address.netloc, timeout=60)) as connection:
            for _ in range(times):
                fields = {"User-Agent": USER_AGENT, **(headers or {})}
                connection.request(method, address.path + path, body.encode() or None, fields)
                response = connection.getresponse()
                answer = response.status, response.read()
        return answer

    def admin(self, method: str, path: str, body: object = None) -> Any:
        status, answer = self.send(method, f"/_admin/{path}", "" if body is None else json.dumps(body))
        assert status < 300, answer
        return json.loads(answer) if answer else None

    def prescribe(self) -> Any:
        return self.admin("POST", "prescriptions", {"patient": "egk-gkv"})

    def act(self, prescription: Any, **action: str) -> Any:
        return self.admin("POST", f"prescriptions/{prescription['id']}/actions", action)


def command(*arguments: str) -> subprocess.CompletedProcess[str]:
    """Runs mock-ti to its end, without a terminal."""
    return subprocess.run(
        [BINARY, *arguments], env=ENVIRONMENT, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120
    )


@contextmanager
def serve(*arguments: str) -> Iterator[Iterator[str]]:
    """Runs a server on free ports, and gives the lines that it prints."""
    line = [BINARY, "serve", "--port", "0", "--tls-port", "0", "--quiet", *arguments]
    with subprocess.Popen(line, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield process.stdout
        finally:
            process.terminate()

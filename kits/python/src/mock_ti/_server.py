"""Finding or starting a server."""

import json
import os
import shutil
import subprocess
import sys
import threading
from importlib.metadata import files
from typing import Any, Self

from ._admin import Admin, MockTiError
from ._ti import Ti
from ._version import ROUTES, VERSION
from .model import Config


class Server:
    """The server at `url` or `MOCK_TI_URL`. Without either, one of its own, which ends with this process."""

    def __init__(self, url: str | None = None, token: str | None = None) -> None:
        self._process: subprocess.Popen[str] | None = None
        self.url = (url or os.environ.get("MOCK_TI_URL") or self._start()).rstrip("/")
        token = token or os.environ.get("MOCK_TI_TOKEN") or os.environ.get("MOCK_TI_ADMIN_TOKEN")
        self._admin = Admin(self.url, token)
        try:
            self._check_version()
        except MockTiError:
            self.close()
            raise

    def sandbox(self, config: Config | None = None) -> Ti:
        """A new sandbox. As a context manager, it is verified and deleted at the end."""
        made = self._admin.call(dict[str, Any], "POST", "sandboxes", {"config": config})
        return Ti(made["id"], Admin(f"{self.url}/s/{made['id']}", made.get("token")))

    def close(self) -> None:
        if self._process and self._process.stdin:
            self._process.stdin.close()
            self._process.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _start(self) -> str:
        binary = _binary()
        line = [binary, "serve", "--attached", "--port", "0", "--tls-port", "0"]
        try:
            self._process = subprocess.Popen(
                line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
            )
        except OSError as error:
            advice = "Set MOCK_TI_BIN to the binary, or MOCK_TI_URL to a running server."
            raise MockTiError(f"Cannot start {binary}: {error.strerror}. {advice}") from None
        output, said = self._process.stdout, ""
        assert output
        for text in output:
            if text.startswith("{"):
                threading.Thread(target=_forward, args=[output], daemon=True).start()
                return str(json.loads(text)["url"])
            said += text
        output.close()
        self.close()
        raise MockTiError(f"{binary} did not start. This kit needs mock-ti {VERSION}. It said: {said.strip()}")

    def _check_version(self) -> None:
        try:
            description = json.loads(self._admin.send("GET", "openapi.json"))
            version = description["info"]["version"]
        except (ValueError, LookupError, TypeError):
            raise MockTiError(f"The server at {self.url} is no mock-ti.") from None
        if version != VERSION:
            raise MockTiError(f"The server at {self.url} is mock-ti {version}, but this kit needs {VERSION}.")
        for route in ROUTES:
            if route not in description.get("paths", {}):
                raise MockTiError(
                    f"The server at {self.url} is an older mock-ti than this kit needs. It lacks {route}."
                )


def _binary() -> str:
    """The wheel's own comes before the path, which lacks it if the virtual environment is not activated."""
    own = (str(it.locate()) for it in files("mock-ti") or [] if it.name in ("mock-ti", "mock-ti.exe"))
    return os.environ.get("MOCK_TI_BIN") or next(own, None) or shutil.which("mock-ti") or "mock-ti"


def _forward(output: Any) -> None:
    with output:
        for text in output:
            sys.stderr.write(text)

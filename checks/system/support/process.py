"""The binary that MOCK_TI_BIN names, as a command and as a server."""

import json
import os
import resource
import socket
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from urllib.parse import urlsplit

REPOSITORY = Path(__file__).resolve().parents[3]
BINARY = Path(os.environ.get("MOCK_TI_BIN", REPOSITORY / "target/debug/mock-ti")).resolve()
# None of the caller's settings for mock-ti, and no proxy, may reach a child.
ENVIRONMENT = {"LANG": "C.UTF-8", "PATH": os.environ["PATH"]}
# Generous, since it only ends a check that has failed already.
PATIENCE_SECONDS = 120
# `make soak` asks for the long form of the checks that repeat something.
IS_SOAK = "MOCK_TI_SOAK" in os.environ

Argument = str | Path


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain until {what}"
        time.sleep(0.02)


def free_port() -> int:
    """For a program that cannot pick one itself."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def allow_open_files(count: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, count), hard))


def execute(*line: Argument, cwd: Path | None = None, **variables: str) -> subprocess.CompletedProcess[str]:
    """Runs a program to its end, without a terminal."""
    return subprocess.run(
        line,
        cwd=cwd,
        env=ENVIRONMENT | variables,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=5 * PATIENCE_SECONDS,
    )


def mock_ti(*arguments: Argument) -> subprocess.CompletedProcess[str]:
    return execute(BINARY, *arguments)


def output_of(result: subprocess.CompletedProcess[str]) -> str:
    """The standard output of a program that must have succeeded."""
    assert result.returncode == 0, f"exit code {result.returncode}\n{result.stdout}\n{result.stderr}"
    return result.stdout


class Server:
    """`mock-ti serve` on free ports. It starts at once; asking for an address waits until it serves.

    `wrapper` is a command that sets something up and then becomes the server.
    `output` is a file descriptor to print to.
    """

    def __init__(
        self, folder: Path, arguments: Sequence[Argument], wrapper: Sequence[Argument] = (), output: int | None = None
    ) -> None:
        self.ready_file = folder / "ready.json"
        self._stdout, self._stderr = folder / "stdout", folder / "stderr"
        variables = {"MOCK_TI_PORT": "0", "MOCK_TI_TLS_PORT": "0", "MOCK_TI_READY_FILE": str(self.ready_file)}
        with self._stdout.open("wb") as stdout, self._stderr.open("wb") as stderr:
            self.process = subprocess.Popen(
                [*wrapper, BINARY, "serve", *arguments],
                env=ENVIRONMENT | variables,
                stdin=subprocess.DEVNULL,
                stdout=stdout if output is None else output,
                stderr=stderr,
            )
        self._info: dict[str, str] = {}

    @property
    def url(self) -> str:
        return self.ready()["url"]

    @property
    def tls_url(self) -> str:
        return self.ready()["tls_url"]

    @property
    def port(self) -> int:
        return int(urlsplit(self.url).port or 80)

    @property
    def stdout(self) -> str:
        return self._stdout.read_text()

    @property
    def stderr(self) -> str:
        return self._stderr.read_text()

    def connect(self) -> socket.socket:
        return socket.create_connection(("127.0.0.1", self.port), PATIENCE_SECONDS)

    def ready(self) -> dict[str, str]:
        """What the ready file holds, once it is there."""
        if not self._info:
            wait_until(lambda: self.ready_file.exists() or self.process.poll() is not None, "the server is ready")
            assert self.ready_file.exists(), f"the server ended with {self.process.returncode}: {self.stderr}"
            self._info = json.loads(self.ready_file.read_text())
        return self._info

    def exit_code(self) -> int:
        """Waits until the server has ended."""
        return self.process.wait(PATIENCE_SECONDS)

    def stop(self) -> int:
        self.process.terminate()
        return self.exit_code()

    def kill(self) -> None:
        self.process.kill()
        self.exit_code()


Serve = Callable[..., Server]
"""The type of the `serve` fixture, which takes the arguments of `mock-ti serve` and the options of `Server`."""

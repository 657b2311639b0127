"""Each kit, installed from its package, runs the same tests of a pharmacy."""

import json
import re
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from threading import Thread
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

import pytest

from conftest import BINARY, HERE, REPOSITORY, Kit

PASSING = ("token", "egk", "already_taken", "shipment", "private_billing", "expected_finding", "controls")


@pytest.fixture
def team_server() -> Iterator[str]:
    line = [BINARY, "serve", "--attached", "--port=0", "--tls-port=0", "--admin-token=boss", "--pipeline-token=job"]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        assert server.stdout
        yield json.loads(server.stdout.readline())["url"]


def passed(output: str) -> list[int]:
    return [int(count) for count in re.findall(r"(\d+) (?:passed|tests successful)", output)]


def eventually(holds: Callable[[], object]) -> None:
    deadline = time.monotonic() + 120
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_the_tests_pass_in_parallel(kit: Kit) -> None:
    code, output = kit.run(*PASSING)

    assert (code, passed(output)) == (0, [len(PASSING)]), output


def test_a_hidden_mistake_fails_its_test_alone(kit: Kit) -> None:
    code, output = kit.run("planted_mistake", "token")

    assert (code, passed(output)) == (1, [1]), output
    assert re.search(r"1 x vau-inner-bare-lf\n.*\n.*Fix: ", output), output


def test_a_pipeline_token_is_enough_and_leaves_no_sandbox(kit: Kit, team_server: str) -> None:
    code, output = kit.run("token", "controls", MOCK_TI_URL=team_server, MOCK_TI_TOKEN="job")

    assert (code, passed(output)) == (0, [2]), output
    with urlopen(Request(f"{team_server}/_admin/sandboxes", headers={"Authorization": "Bearer boss"})) as sandboxes:
        assert [sandbox["id"] for sandbox in json.load(sandboxes)] == ["default"]


def test_the_server_ends_with_a_killed_test_runner(kit: Kit, tmp_path: Path) -> None:
    file = tmp_path / "url"

    def is_served() -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", urlsplit(file.read_text()).port)) == 0

    with kit.start("endless", URL_FILE=str(file)) as runner:
        try:
            eventually(lambda: runner.poll() is not None or (file.exists() and file.read_text().endswith("\n")))
            assert is_served()
        finally:
            runner.kill()

    eventually(lambda: not is_served())


def test_a_missing_binary_is_named(kit: Kit, tmp_path: Path) -> None:
    code, output = kit.run("token", MOCK_TI_BIN=f"{tmp_path}/absent")

    assert code == 1
    assert f"Cannot start {tmp_path}/absent" in output


def test_an_unreachable_server_is_named(kit: Kit) -> None:
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{not_listening.getsockname()[1]}"
        code, output = kit.run("token", MOCK_TI_URL=url)

    assert code == 1
    assert f"Cannot reach mock-ti at {url}" in output


@pytest.mark.parametrize(
    ("version", "message"), [("0.0.7", "is mock-ti 0.0.7, but this kit needs"), (None, "is an older mock-ti than")]
)
def test_a_server_of_another_version_is_named(kit: Kit, version: str | None, message: str) -> None:
    version = version or subprocess.check_output([BINARY, "--version"], text=True).split()[1]

    class Other(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps({"info": {"version": version}, "paths": {}}).encode())

    with HTTPServer(("127.0.0.1", 0), Other) as server:
        Thread(target=server.handle_request, daemon=True).start()
        code, output = kit.run("token", MOCK_TI_URL=f"http://127.0.0.1:{server.server_port}")

    assert code == 1
    assert message in output


def test_the_wheel_s_command_runs_without_rust(python: Kit) -> None:
    subprocess.run(["mock-ti", "demo"], env={"PATH": f"{python.folder}/venv/bin"}, stdin=subprocess.DEVNULL, check=True)


def test_the_wheel_and_its_user_s_tests_are_well_typed(python: Kit) -> None:
    (installed,) = python.folder.glob("venv/lib/*/site-packages/mock_ti")
    subprocess.run(["cp", "-r", installed, python.folder / "mock_ti_copy"], check=True)
    checked = [REPOSITORY / "kits/generate.py", HERE / "python", python.folder / "mock_ti_copy"]
    mypy = [
        "-m",
        "mypy",
        "--strict",
        f"--cache-dir={python.folder}/mypy",
        f"--python-executable={python.folder}/venv/bin/python",
    ]

    subprocess.run([REPOSITORY / "checks/python", "--tools", *mypy, *checked], check=True)


@pytest.mark.overhead
def test_print_what_a_kit_adds_to_a_test(kit: Kit) -> None:
    code, output = kit.run("overhead")

    assert code == 0, output
    print(*re.findall(r"[\d.]+ ms per test", output))

"""What a server has acknowledged is in its SQLite file, whatever happens to the process or the disk."""

import random
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import httpx

from support.process import IS_SOAK, Serve, Server, wait_until
from support.sandbox import Sandbox
from support.vau import Fachdienst

KILLS = 100 if IS_SOAK else 10
WRITERS = 4
STATES = ["ready", "in-progress", "cancelled"]


@dataclass
class Writer:
    """Takes prescriptions through `STATES`, and keeps the last state of each that was acknowledged."""

    states: dict[str, str] = field(default_factory=dict)
    secrets: dict[str, str] = field(default_factory=dict)

    def write_until_the_server_is_gone(self, sandbox: Sandbox) -> None:
        with suppress(httpx.TransportError):
            pharmacy = Fachdienst(sandbox, "smcb-apotheke")
            while True:
                prescription = sandbox.prescribe()
                task = prescription["id"]
                self.states[task] = "ready"
                self.secrets[task] = pharmacy.accept(prescription).secret()
                self.states[task] = "in-progress"
                assert pharmacy.send("POST", f"/Task/{task}/$abort?secret={self.secrets[task]}").status == 204
                self.states[task] = "cancelled"


def kill_under_load(server: Server, prescriptions: int) -> Writer:
    writer = Writer()
    with ThreadPoolExecutor(WRITERS) as pool:
        work = [pool.submit(writer.write_until_the_server_is_gone, Sandbox(server.url)) for _ in range(WRITERS)]
        try:
            wait_until(lambda: len(writer.states) >= prescriptions, "the writers are in full swing")
        finally:
            server.kill()
    assert [it.exception() for it in work] == [None] * WRITERS
    return writer


def assert_whole(task: Any) -> None:
    """A change is the Task's new status, its secret and its line in the patient's log, or none of them."""
    assert bool(task["secret"]) == (task["status"] == "in-progress"), task
    assert len(task["history"]) == 1 + STATES.index(task["status"]), task


def test_a_killed_server_loses_no_acknowledged_change_and_leaves_none_half_made(serve: Serve, tmp_path: Path) -> None:
    file, moments = tmp_path / "ti.db", random.Random(7)
    server = serve("--db", f"sqlite://{file}", "--quiet")
    seen: set[str] = set()

    for _ in range(KILLS):
        writer = kill_under_load(server, moments.randint(5, 25))
        server = serve("--db", f"sqlite://{file}", "--quiet")

        sandbox = Sandbox(server.url)
        new = {it["id"] for it in sandbox.admin("GET", "prescriptions")} - seen
        seen |= new
        assert new >= writer.states.keys()
        for task in (sandbox.admin("GET", f"prescriptions/{it}") for it in new):
            assert_whole(task)
            # The change after the last acknowledged one may have been made as well.
            acknowledged = writer.states.get(task["id"], "ready")
            assert STATES.index(task["status"]) - STATES.index(acknowledged) in (0, 1), task
            if task["status"] == acknowledged == "in-progress":
                assert task["secret"] == writer.secrets[task["id"]]

    assert server.stop() == 0
    with closing(sqlite3.connect(file)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert database.execute("PRAGMA foreign_key_check").fetchall() == []
        assert {task for (task,) in database.execute("SELECT id FROM tasks")} == seen


def assert_refuses_changes(sandbox: Sandbox, pharmacy: Fachdienst, prescription: Any, cause: str) -> None:
    refused = sandbox.request("POST", "prescriptions", {"patient": "egk-gkv"})
    assert (refused.status_code, cause in refused.json()["detail"]) == (503, True), refused.text
    assert pharmacy.accept(prescription).status == 500
    assert sandbox.admin("GET", f"prescriptions/{prescription['id']}")["status"] == "ready"


def test_a_full_disk_is_named_and_the_server_recovers(serve: Serve, tmp_path: Path) -> None:
    # A small disk that only the server sees, and this check through /proc.
    mount = 'mount -t tmpfs -o size=4m disk "$0" && exec "$@"'
    wrapper = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, tmp_path]
    server = serve("--db", f"sqlite://{tmp_path}/ti.db", wrapper=wrapper)
    sandbox = Sandbox(server.url)
    pharmacy, prescription = Fachdienst(sandbox, "smcb-apotheke"), sandbox.prescribe()
    ballast = Path(f"/proc/{server.process.pid}/root{tmp_path}/ballast")

    with suppress(OSError):
        ballast.write_bytes(bytes(4 << 20))

    assert_refuses_changes(sandbox, pharmacy, prescription, "disk is full")
    wait_until(lambda: "disk is full" in server.stdout, "the console names the cause")
    ballast.unlink()
    assert pharmacy.accept(prescription).status == 200
    assert len(sandbox.admin("GET", "prescriptions")) == 1


def test_a_locked_file_is_named_and_the_server_recovers(serve: Serve, tmp_path: Path) -> None:
    server = serve("--db", f"sqlite://{tmp_path}/ti.db")
    sandbox = Sandbox(server.url)
    pharmacy, prescription = Fachdienst(sandbox, "smcb-apotheke"), sandbox.prescribe()

    with closing(sqlite3.connect(tmp_path / "ti.db", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        assert_refuses_changes(sandbox, pharmacy, prescription, "database is locked")

    wait_until(lambda: "database is locked" in server.stdout, "the console names the cause")
    assert pharmacy.accept(prescription).status == 200
    assert len(sandbox.admin("GET", "prescriptions")) == 1

"""The bounds on what sandboxes store and leave behind, on PostgreSQL. The Rust tests check them on SQLite."""

import socket
from concurrent.futures import ThreadPoolExecutor

from support.postgres import Database
from support.process import Serve, wait_until
from support.sandbox import HTTP, Sandbox


def test_a_full_sandbox_is_refused_by_every_replica_until_it_is_reset(serve: Serve, database: Database) -> None:
    one, other = (Sandbox(serve("--db", database.url, "--sandbox-mib", "1").url) for _ in range(2))
    wish = {"patient": "egk-gkv", "status": "completed"}

    statuses = [one.request("POST", "prescriptions", wish).status_code for _ in range(80)]

    assert 20 < statuses.count(201) < 70
    refusal = other.request("POST", "prescriptions", wish)
    assert (refusal.status_code, "limit of 1 MiB" in refusal.text) == (409, True)
    one.admin("POST", "reset")
    other.admin("POST", "prescriptions", wish)


def test_deleted_sandboxes_leave_a_bounded_trace_and_exact_sums(serve: Serve, database: Database) -> None:
    replicas = [Sandbox(serve("--db", database.url, "--quiet").url) for _ in range(2)]

    def live(number: int) -> None:
        server = replicas[number % 2]
        HTTP.post(f"{server.create(name=f'n{number}').url}/VAU/0", content=bytes(100_000))
        server.admin("DELETE", f"sandboxes/n{number}")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(live, range(400)))

    report = replicas[0].admin("GET", "findings")
    assert report["exchanges"] == 400
    assert {each["count"] for each in report["findings"]} == {400}
    for each in report["findings"]:
        assert replicas[1].admin("GET", f"findings/exchanges/{each['exchange']}")["request"] == "POST /VAU/0"
    assert int(database.sql("SELECT COUNT(*) FROM journal_heads")) < 300
    # Each replica may be one step of pruning ahead.
    assert int(database.sql("SELECT SUM(bytes) FROM evidence")) <= 18 << 20


def test_the_time_without_a_server_is_not_idle_time(serve: Serve, database: Database) -> None:
    first = serve("--db", database.url, "--sandbox-idle", "1h")
    for name in ("rested", "abandoned"):
        Sandbox(first.url).create(name=name)
    first.stop()
    hour = 3_600_000
    database.sql(f"UPDATE journal_heads SET used_at = used_at - {72 * hour}")
    database.sql(f"UPDATE journal_heads SET used_at = used_at - {2 * hour} WHERE name = 'abandoned'")

    server = Sandbox(serve("--db", database.url, "--sandbox-idle", "1h").url)

    def names() -> list[str]:
        return [each["id"] for each in server.admin("GET", "sandboxes")]

    wait_until(lambda: "abandoned" not in names(), "the idle sandbox is deleted")
    assert names() == ["default", "rested"]


def test_a_port_closes_when_another_replica_deletes_its_sandbox(serve: Serve, database: Database) -> None:
    one, other = (Sandbox(serve("--db", database.url).url) for _ in range(2))
    port = one.admin("POST", "sandboxes", {"name": "mine", "own_port": True})["port"]

    def is_open() -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    assert is_open()
    other.admin("DELETE", "sandboxes/mine")
    wait_until(lambda: not is_open(), "the port is closed")

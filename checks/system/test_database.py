"""What a server says and does when its database is not as it should be."""

import socket

import pytest

from support.postgres import Cluster, Database
from support.process import Serve, Server, mock_ti
from support.sandbox import HTTP, Sandbox


def refusal_of(server: Server) -> str:
    """The one line with which it declined to start."""
    assert (server.exit_code(), server.stdout) == (3, ""), server.stderr
    (line,) = server.stderr.splitlines()
    return line


def test_an_unreachable_database_is_named_without_its_password(serve: Serve) -> None:
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"

        line = refusal_of(serve("--db", f"postgres://ti:hunter2@{address}/ti"))

    assert f"Cannot open the database at {address}" in line
    assert "Connection refused" in line
    assert "hunter2" not in line


def test_a_missing_database_is_named(serve: Serve, database: Database) -> None:
    assert refusal_of(serve("--db", f"{database.url}-typo")).endswith('-typo" does not exist')


@pytest.mark.parametrize(
    ("change", "arguments", "cause"),
    [
        ("INSERT INTO mock_ti_migrations VALUES ('runtime-99')", [], "written by a newer mock-ti"),
        ("SELECT 1", ["--seed", "other"], "made with another seed"),
    ],
)
def test_a_foreign_database_is_refused_and_left_as_it_is(
    serve: Serve, database: Database, change: str, arguments: list[str], cause: str
) -> None:
    first = serve("--db", database.url)
    Sandbox(first.url).prescribe()
    first.stop()
    database.sql(change)
    before = database.dump()

    assert cause in refusal_of(serve("--db", database.url, *arguments))
    assert database.dump() == before


def test_a_server_outlives_a_restart_of_its_database(serve: Serve, cluster: Cluster, database: Database) -> None:
    server = serve("--db", database.url)
    sandbox = Sandbox(server.url)
    prescription = sandbox.prescribe()

    cluster.stop()
    try:
        assert mock_ti("health", "--port", str(server.port)).returncode == 1
    finally:
        cluster.start()

    assert mock_ti("health", "--port", str(server.port)).returncode == 0
    assert sandbox.admin("GET", f"prescriptions/{prescription['id']}")["status"] == "ready"


def test_journals_are_pruned_and_the_counts_stay(serve: Serve, database: Database) -> None:
    sandbox = Sandbox(serve("--db", database.url, "--journal-mib", "1", "--quiet").url)

    for _ in range(100):
        HTTP.post(f"{sandbox.url}/VAU/0", content=bytes(30_000))

    page = sandbox.admin("GET", "journal")
    assert page["gap"]
    assert page["entries"][-1]["seq"] == 100
    assert '"count":100' in sandbox.request("GET", "findings").text

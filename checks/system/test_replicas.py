"""Replicas on one PostgreSQL database behave as one server."""

import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

import httpx
import pytest

from support.balancer import balancer
from support.postgres import Database
from support.process import PATIENCE_SECONDS, REPOSITORY, Serve, Server, mock_ti, output_of, wait_until
from support.sandbox import HTTP, Sandbox
from support.vau import Fachdienst

T = TypeVar("T")


@pytest.fixture
def replicas(serve: Serve, database: Database) -> list[Server]:
    return [serve("--db", database.url, "--quiet") for _ in range(2)]


@pytest.fixture
def views(replicas: list[Server]) -> list[Sandbox]:
    """The default sandbox through each replica."""
    return [Sandbox(replica.url) for replica in replicas]


def at_once(count: int, work: Callable[[int], T]) -> list[T]:
    start = threading.Barrier(count)

    def when_all_are_ready(number: int) -> T:
        start.wait(PATIENCE_SECONDS)
        return work(number)

    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(when_all_are_ready, range(count)))


def test_the_scenarios_pass_with_requests_alternating(replicas: list[Server]) -> None:
    ports = [replica.port for replica in replicas]

    with balancer(ports) as front:
        summary = output_of(mock_ti("run", "--url", front.url)).splitlines()[-1]

    assert "skipped" not in summary
    assert all(front.requests[port] > 500 for port in ports), front.requests


def test_of_50_accepts_across_both_one_wins(views: list[Sandbox]) -> None:
    pharmacies = [Fachdienst(views[0], "smcb-apotheke"), Fachdienst(views[1], "smcb-apotheke-2")]
    prescription = views[0].prescribe()

    answers = at_once(50, lambda number: pharmacies[number % 2].accept(prescription))

    assert Counter(answer.status for answer in answers) == {200: 1, 409: 49}
    winner = next(answer for answer in answers if answer.status == 200)
    assert views[1].admin("GET", f"prescriptions/{prescription['id']}")["secret"] == winner.secret()
    assert [entry["seq"] for entry in views[0].journal()] == list(range(1, 53))


def test_of_users_who_unlock_an_hba_across_both_one_wins(views: list[Sandbox]) -> None:
    def verify_pin(user: int) -> int:
        gematik = "http://ws.gematik.de/conn"
        request = f"""<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body>
            <VerifyPin xmlns="{gematik}/CardService/v8.1" xmlns:c="{gematik}/ConnectorCommon/v5.0">
              <Context xmlns="{gematik}/ConnectorContext/v2.0">
                <c:MandantId>Mandant1</c:MandantId><c:ClientSystemId>myPVS</c:ClientSystemId>
                <c:WorkplaceId>WP1</c:WorkplaceId><c:UserId>user{user}</c:UserId>
              </Context>
              <c:CardHandle>hba_1</c:CardHandle><PinTyp xmlns="{gematik}/CardServiceCommon/v2.0">PIN.CH</PinTyp>
            </VerifyPin></Body></Envelope>"""
        return HTTP.post(f"{views[user % 2].url}/ws/CardService", content=request).status_code

    for _ in range(20):
        views[0].admin("PATCH", "cards/hba-arzt/pin", {"state": "locked"})

        assert Counter(at_once(8, verify_pin)) == {200: 1, 500: 7}


def test_a_killed_replica_loses_no_acknowledged_change(
    replicas: list[Server], views: list[Sandbox], serve: Serve, database: Database
) -> None:
    secrets: list[dict[str, str | None]] = [{}, {}]
    finished = threading.Event()

    def redeem(side: int) -> None:
        pharmacy = Fachdienst(views[side], "smcb-apotheke")
        while not finished.is_set():
            prescription = views[side].prescribe()
            secrets[side][prescription["id"]] = None
            secrets[side][prescription["id"]] = pharmacy.accept(prescription).secret()

    with ThreadPoolExecutor(8) as pool:
        doomed, spared = ([pool.submit(redeem, side) for _ in range(4)] for side in range(2))
        try:
            wait_until(lambda: len(secrets[0]) >= 30, "the first replica is in full swing")
            replicas[0].kill()
            at_the_kill = len(secrets[1])
            wait_until(lambda: len(secrets[1]) >= at_the_kill + 10, "the second has gone on alone")
        finally:
            finished.set()

    assert all(isinstance(worker.exception(), httpx.TransportError) for worker in doomed)
    assert [worker.exception() for worker in spared] == [None] * 4
    successor = Sandbox(serve("--db", database.url).url)
    acknowledged = secrets[0] | secrets[1]
    for task, secret in acknowledged.items():
        kept = successor.admin("GET", f"prescriptions/{task}")
        assert secret is None or (kept["status"], kept["secret"]) == ("in-progress", secret)
    accepts = [entry for entry in successor.journal() if entry.get("inner_status") == 200]
    assert len(accepts) >= sum(secret is not None for secret in acknowledged.values())


def test_replicas_that_start_together_set_up_once(serve: Serve, database: Database) -> None:
    replicas = [serve("--db", database.url, "--config", REPOSITORY / "docs/examples/config.yaml") for _ in range(6)]

    views = [Sandbox(replica.url) for replica in replicas]

    assert [len(view.admin("GET", "prescriptions")) for view in views] == [2] * 6


def test_a_fault_for_one_request_fires_once(views: list[Sandbox]) -> None:
    views[0].admin("POST", "faults", {"fault": "idp-down-at-start", "times": 1})

    answers = at_once(20, lambda number: HTTP.get(f"{views[number % 2].url}/.well-known/openid-configuration"))

    assert sum(answer.status_code != 200 for answer in answers) == 1
    assert [fault["fired"] for fault in views[1].admin("GET", "faults")] == [1]


def test_changes_made_at_once_are_all_kept(views: list[Sandbox]) -> None:
    at_once(20, lambda number: views[number % 2].admin("POST", "cards", {"id": f"new-{number}", "role": "patient"}))

    for view in views:
        assert {card["id"] for card in view.admin("GET", "cards")} >= {f"new-{number}" for number in range(20)}


def test_resets_and_deletions_succeed_under_load(views: list[Sandbox]) -> None:
    views[0].create(name="busy")
    busy = [Sandbox(f"{view.url}/s/busy") for view in views]
    pharmacies = [Fachdienst(view, "smcb-apotheke") for view in busy]

    def work(number: int) -> None:
        view = busy[number % 2]
        for _ in range(15):
            if number < 2:
                reset = view.request("POST", "reset")
                assert reset.status_code in (204, 404), reset.text
            elif number == 2:
                views[0].admin("DELETE", "sandboxes/busy")
                views[1].create(name="busy")
            elif (made := view.request("POST", "prescriptions", {"patient": "egk-gkv"})).is_success:
                # Any answer will do: the task, or the whole sandbox, may be gone by now.
                with suppress(AssertionError):
                    pharmacies[number % 2].accept(made.json())

    at_once(9, work)

    prescription = busy[0].prescribe()
    assert pharmacies[1].accept(prescription).status == 200


def test_a_reset_that_loses_a_deadlock_is_repeated(views: list[Sandbox], database: Database) -> None:
    views[0].prescribe()
    waiting = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'"
    # Like a change, this locks a task and then its sandbox. It is the more patient, so the reset is undone.
    rival = """
        SET deadlock_timeout = '1min';
        DO $$ BEGIN
            PERFORM FROM tasks FOR UPDATE;
            WHILE NOT EXISTS (SELECT FROM pg_locks WHERE pg_backend_pid() = ANY (pg_blocking_pids(pid))) LOOP
                PERFORM pg_sleep(0.01);
            END LOOP;
            PERFORM FROM sandboxes FOR KEY SHARE;
        END $$"""

    with ThreadPoolExecutor() as pool:
        change = pool.submit(database.sql, rival)
        wait_until(lambda: database.sql(waiting) != "0", "the task is locked")
        views[0].admin("POST", "reset")
        change.result()

    assert views[1].admin("GET", "prescriptions") == []

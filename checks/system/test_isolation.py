"""Whatever one client does, another sandbox's requests still succeed."""

import base64
import os
import random
import socket
import struct
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import pytest

from support.process import Serve, Server, allow_open_files, wait_until
from support.sandbox import HTTP, Sandbox
from support.vau import Fachdienst

FLOODERS = 16
# The flood ends sooner, when the bystander is done.
MAX_FLOOD_REQUESTS = 2000


def assert_undisturbed(bystander: Sandbox) -> None:
    pharmacy = Fachdienst(bystander, "smcb-apotheke")
    for _ in range(10):
        assert pharmacy.accept(bystander.prescribe()).status == 200
    assert bystander.admin("GET", "findings")["findings"] == []


def test_a_flood_of_garbage_with_costly_diagnoses(server: Server, sandbox: Sandbox) -> None:
    flooded = Sandbox(server.url).create()
    # A sound key and a wrong tag, so that every wrong recipe is tried on the whole body.
    frame = Fachdienst(flooded, "egk-gkv").encrypt(bytes(60_000))[:-16] + bytes(16)
    garbage = random.Random(7).randbytes(60_000)
    requests = [
        ("VAU/0", "application/octet-stream", frame),
        ("VAU/0", "application/octet-stream", b"\x01" + garbage),
        ("auth", "application/x-www-form-urlencoded", b"signed_challenge=" + base64.urlsafe_b64encode(garbage)),
        ("ws/EventService", "text/xml", b"<a>" + b"<b c='d'/>" * 6000 + b"</a>"),
    ]
    statuses: list[int] = []
    finished = threading.Event()

    def flood(number: int) -> None:
        path, media_type, body = requests[number % len(requests)]
        for _ in range(MAX_FLOOD_REQUESTS):
            if finished.is_set():
                return
            answer = HTTP.post(f"{flooded.url}/{path}", content=body, headers={"Content-Type": media_type})
            statuses.append(answer.status_code)
        pytest.fail("the bystander was served only after the flood")

    with ThreadPoolExecutor(FLOODERS) as pool:
        floods = [pool.submit(flood, number) for number in range(FLOODERS)]
        try:
            wait_until(lambda: len(statuses) > 5 * FLOODERS, "the flood is under way")
            assert_undisturbed(sandbox)
        finally:
            finished.set()

    assert [it.exception() for it in floods] == [None] * FLOODERS
    assert min(statuses) >= 400


def test_1000_idle_or_trickling_connections_which_are_then_closed(server: Server, sandbox: Sandbox) -> None:
    allow_open_files(2000)
    head = b"POST /VAU/0 HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1000\r\n"
    in_body = head + b"\r\n"
    beginnings = [b"", b"\x16\x03\x01\x02\x00", head + b"X-Slow: ", in_body] * 250

    with ExitStack() as stack:
        connections = [(stack.enter_context(server.connect()), beginning) for beginning in beginnings]
        for connection, beginning in connections:
            connection.sendall(beginning)
        for _ in range(3):
            for connection, beginning in connections:
                connection.sendall(b"x" if beginning else b"")
            assert_undisturbed(sandbox)

        for connection, beginning in connections:
            with connection.makefile("rb") as stream:
                last_words = stream.read()
            if beginning == in_body:
                assert last_words.startswith(b"HTTP/1.1 408")
                assert b"limit of 30 seconds" in last_words


def test_clients_that_hang_up_at_every_byte(server: Server, sandbox: Sandbox) -> None:
    body = b'{"patient": "egk-gkv"}'
    head = f"POST /_admin/prescriptions HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n\r\n"
    request = head.encode() + body

    for length in range(len(request) + 1):
        for resets in (False, True):
            with server.connect() as connection:
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", resets, 0))
                connection.sendall(request[:length])

    assert_undisturbed(sandbox)
    made = Sandbox(server.url).admin("GET", "prescriptions")
    assert [it["status"] for it in made] in (["ready"], ["ready", "ready"]), "only a whole request has an effect"


@pytest.mark.parametrize("reader", ["stalled", "gone"])
def test_an_output_that_nobody_reads(serve: Serve, reader: str) -> None:
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writing, bytes(4096))
    os.set_blocking(writing, True)

    with open(reading, "rb") as pipe, open(writing, "wb"):
        server = serve(output=writing)
        if reader == "gone":
            pipe.close()
        # More than the console keeps for a slow terminal.
        statuses = {HTTP.get(f"{server.url}/unknown").status_code for _ in range(1100)}

        assert statuses == {404}
        assert_undisturbed(Sandbox(server.url).create())
        assert server.stop() == 0

"""Input past a limit of docs/reference/limits.md is refused with that limit, by a server that has 512 MB of memory."""

import base64
import gzip
import json
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.parse import quote

import httpx
import pytest

from support.process import BINARY, Serve, Server, allow_open_files, execute, wait_until
from support.sandbox import HTTP, Sandbox
from support.vau import Fachdienst

# The cap is on address space, which is stricter than one on memory in use.
CAP = ["prlimit", "--as=512000000"]
MIB = 1 << 20
MAX_CONNECTIONS = 2048


@pytest.fixture
def server(serve: Serve) -> Server:
    return serve("--quiet", wrapper=CAP)


def soap(sandbox: Sandbox, content: str) -> None:
    envelope = (
        f'<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>{content}</s:Body></s:Envelope>'
    )
    HTTP.post(f"{sandbox.url}/ws/SignatureService", content=envelope, headers={"Content-Type": "text/xml"})


def sign_batch(sandbox: Sandbox, count: int) -> None:
    conn = "http://ws.gematik.de/conn"
    request = (
        '<SignRequest RequestID="r{0}"><Document ShortText="t"><d:Base64Data>QQ==</d:Base64Data></Document>'
        "<IncludeRevocationInfo>false</IncludeRevocationInfo></SignRequest>"
    )
    soap(
        sandbox,
        f'<SignDocument xmlns="{conn}/SignatureService/v7.5" xmlns:c="{conn}/ConnectorCommon/v5.0" '
        f'xmlns:x="{conn}/ConnectorContext/v2.0" xmlns:d="urn:oasis:names:tc:dss:1.0:core:schema">'
        "<c:CardHandle>hba_1</c:CardHandle><x:Context><c:MandantId>Mandant1</c:MandantId>"
        "<c:ClientSystemId>myPVS</c:ClientSystemId><c:WorkplaceId>WP1</c:WorkplaceId><c:UserId>u</c:UserId></x:Context>"
        f"<TvMode>NONE</TvMode><JobNumber>ABC-123</JobNumber>"
        f"{''.join(map(request.format, range(count)))}</SignDocument>",
    )


def activate(sandbox: Sandbox, cms: bytes) -> None:
    draft = sandbox.admin("POST", "prescriptions", {"patient": "egk-gkv", "status": "draft"})
    binary = {"resourceType": "Binary", "contentType": "application/pkcs7-mime", "data": base64.b64encode(cms).decode()}
    body = {"resourceType": "Parameters", "parameter": [{"name": "ePrescription", "resource": binary}]}
    Fachdienst(sandbox, "smcb-praxis").send("POST", f"/Task/{draft['id']}/$activate?ac={draft['access_code']}", body)


def create(sandbox: Sandbox, depth: int) -> None:
    parts = '{"name":"a","part":[' * depth + '{"name":"a"}' + "]}" * depth
    body = f'{{"resourceType":"Parameters","parameter":[{parts}]}}'
    Fachdienst(sandbox, "smcb-praxis").send("POST", "/Task/$create", body.encode())


def list_by_egk(sandbox: Sandbox, proof: bytes) -> None:
    pnw = quote(base64.b64encode(gzip.compress(proof)), safe="")
    Fachdienst(sandbox, "smcb-apotheke").send("GET", f"/Task?kvnr=X234567891&pnw={pnw}")


def post(sandbox: Sandbox, path: str, size: int) -> None:
    # The refusal may come, and the connection close, while the body is still being sent.
    with suppress(httpx.TransportError):
        HTTP.post(f"{sandbox.url}/{path}", content=bytes(size))


TOO_MUCH: dict[str, tuple[Callable[[Sandbox], None], int]] = {
    "body": (lambda it: post(it, "ws/EventService", 17 * MIB), 16 * MIB),
    "IDP body": (lambda it: post(it, "token", 16 * MIB), 256 * 1024),
    "VAU body": (lambda it: post(it, "VAU/0", 16 * MIB), MIB),
    "XML nesting": (lambda it: soap(it, "<a>" * 100_000 + "</a>" * 100_000), 100),
    "XML markup": (lambda it: soap(it, "<a/>" * 4_000_000), 250_000),
    "XML attributes": (lambda it: soap(it, "<a " + " ".join(f"b{n}=''" for n in range(200_000)) + "/>"), 200),
    "JSON nesting": (lambda it: create(it, 40_000), 64),
    "ASN.1 nesting": (lambda it: activate(it, b"\x30\x80" * 150_000 + b"\x00\x00" * 150_000), 64),
    "gzip expansion": (lambda it: list_by_egk(it, b" " * 2 * MIB), 64 * 1024),
    "batch": (lambda it: sign_batch(it, 20_000), 1000),
}


@pytest.mark.parametrize(("send", "limit"), TOO_MUCH.values(), ids=TOO_MUCH)
def test_the_finding_names_the_limit(sandbox: Sandbox, send: Callable[[Sandbox], None], limit: int) -> None:
    send(sandbox)

    finding = sandbox.admin("GET", "journal/latest")["findings"][0]
    assert finding["severity"] == "error"
    assert f" {limit} " in finding["message"].replace(",", "").rstrip(".") + " ", finding


def test_many_of_the_largest_bodies_at_once(sandbox: Sandbox) -> None:
    largest = ("<a b='" + "c" * 110 + "'/>") * 120_000

    def send(_: int) -> None:
        with suppress(httpx.TransportError):
            soap(sandbox, largest)

    with ThreadPoolExecutor(24) as pool:
        list(pool.map(send, range(48)))

    assert sandbox.prescribe()["status"] == "ready"


def test_many_long_calls_at_once(server: Server, sandbox: Sandbox) -> None:
    """Each gets a thread, and each thread takes address space."""

    def work(_: int) -> None:
        HTTP.post(f"{sandbox.url}/VAU/0", content=bytes(700_000))
        sandbox.admin("GET", "journal")

    with ThreadPoolExecutor(48) as pool:
        list(pool.map(work, range(48)))

    assert server.process.poll() is None, server.stderr


def test_the_most_connections_with_all_that_they_may_hold(server: Server) -> None:
    allow_open_files(MAX_CONNECTIONS + 1000)
    head = f"POST /VAU/0 HTTP/1.1\r\nHost: localhost\r\nX-Fill: {'x' * 16_000}\r\nContent-Length: {MIB}\r\n\r\n"

    with ExitStack() as stack:
        for _ in range(MAX_CONNECTIONS):
            with suppress(ConnectionError):
                stack.enter_context(server.connect()).sendall(head.encode() + bytes(32_700))
        assert server.process.poll() is None, server.stderr

    def has_refused_them() -> bool:
        assert server.process.poll() is None, server.stderr
        with suppress(httpx.TransportError):
            report = Sandbox(server.url).request("GET", "findings")
            return report.is_success and report.json()["exchanges"] > MAX_CONNECTIONS - 100
        return False

    wait_until(has_refused_them, "the requests that broke off are in the journal")
    assert Sandbox(server.url).prescribe()["status"] == "ready"


def test_a_connection_too_many_is_told_the_limit(server: Server) -> None:
    allow_open_files(MAX_CONNECTIONS + 1000)

    with ExitStack() as stack:
        for _ in range(MAX_CONNECTIONS):
            stack.enter_context(server.connect())
        answer = stack.enter_context(server.connect()).recv(1000)

    assert answer.startswith(b"HTTP/1.1 503")
    assert b"limit of 2048 connections" in answer


def laughs(item: str, levels: int) -> str:
    lines = [f"a{level + 1}: &a{level + 1} [{', '.join([f'*a{level}'] * 10)}]" for level in range(levels)]
    return "\n".join([f"a0: &a0 {json.dumps(item)}", *lines])


TOO_MUCH_YAML = {
    "size": ("#" * 3 * MIB, "2097152"),
    "nesting": ("name: " + "[" * 100_000 + "]" * 100_000, "32"),
    "aliases": ("a: &a b\nc: [" + "*a, " * 100_000 + "]", "5000"),
    "expanded values": (laughs("ha", 12), "200000"),
    "expanded text": (laughs("ha" * 100_000, 4), "16777216"),
}


@pytest.mark.parametrize("command", [["run"], ["serve", "--port=0", "--tls-port=0", "--config"]], ids=["run", "serve"])
@pytest.mark.parametrize(("text", "limit"), TOO_MUCH_YAML.values(), ids=TOO_MUCH_YAML)
def test_a_file_is_refused_with_the_limit(tmp_path: Path, command: list[str], text: str, limit: str) -> None:
    file = tmp_path / "file.yaml"
    file.write_text(text)

    result = execute(*CAP, BINARY, *command, file)

    assert result.returncode == 2, result.stderr
    assert limit in result.stderr.splitlines()[0].replace(",", ""), result.stderr

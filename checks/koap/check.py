"""Drives mock-ti's Konnektor with the PyPI package koap, unchanged and over TLS.

Usage: check.py PATH_TO_MOCK_TI
"""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, Request, build_opener

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from cryptography.hazmat.primitives.hashes import SHA256
from koap.client import ConnectorClient
from koap.config import ConnectorConfig
from koap.facade.external_authenticate import ExternalAuthenticateFacade
from koap.facade.model import CardTypeEnum, CertRefEnum, CryptEnum
from koap.facade.vsdm.vsdm_facade import VSDMFacade
from zeep.exceptions import Fault

START_SECONDS = 30
MESSAGE = b"signed by a virtual card"


@dataclass(frozen=True)
class Server:
    """A running mock-ti, reached on the loopback address."""

    port: int
    tls_port: int

    def admin(self, method: str, path: str, body: object = None) -> bytes:
        request = Request(
            f"http://127.0.0.1:{self.port}/_admin/{path}",
            data=None if body is None else json.dumps(body).encode(),
            headers={"Content-Type": "application/json"},
            method=method,
        )
        with build_opener(ProxyHandler({})).open(request, timeout=10) as response:
            return bytes(response.read())

    def card(self, card_id: str) -> Any:
        return next(
            card for card in json.loads(self.admin("GET", "cards")) if card["id"] == card_id
        )


@contextmanager
def serving(binary: Path, directory: Path) -> Iterator[Server]:
    ready = directory / "ready.json"
    ports = ["--bind", "127.0.0.1", "--port", "0", "--tls-port", "0"]
    command = [str(binary), "serve", *ports, "--ready-file", str(ready)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            deadline = time.monotonic() + START_SECONDS
            while not ready.exists():
                if process.poll() is not None or time.monotonic() > deadline:
                    sys.exit(f"{binary} did not get ready")
                time.sleep(0.02)
            info = json.loads(ready.read_text(encoding="utf-8"))
            yield Server(urlsplit(info["url"]).port or 0, urlsplit(info["tls_url"]).port or 0)
        finally:
            process.terminate()


def expect(step: str, actual: object, expected: object) -> None:
    if actual != expected:
        sys.exit(f"FAILED {step}: got {actual!r}, expected {expected!r}")
    print(f"ok     {step}")


def connect(server: Server, directory: Path) -> ConnectorClient:
    """Connects as a practice would: basic auth, and the server's certificate verified."""
    server.admin("PATCH", "settings", {"konnektor_access": "basic-auth", "registrations": "strict"})
    root = directory / "tls-root.pem"
    root.write_bytes(server.admin("GET", "trust/tls-root.pem"))
    os.environ.update(REQUESTS_CA_BUNDLE=str(root), NO_PROXY="*", no_proxy="*")
    config = ConnectorConfig(
        base_url=f"https://127.0.0.1:{server.tls_port}",
        mandant_id="Mandant1",
        client_system_id="myPVS",
        workplace_id="WP1",
        user_id="koap",
        auth_basic_username="myPVS",
        auth_basic_password="mock-ti",
    )
    return ConnectorClient(config)


def check_authentication(server: Server, client: ConnectorClient) -> None:
    facade = ExternalAuthenticateFacade(client)
    digest = hashlib.sha256(MESSAGE).digest()
    server.admin("PATCH", "cards/smcb-praxis/pin", {"state": "locked"})

    cards = facade.get_auth_cards()
    expect("lists cards", [card.CardType.value for card in cards], ["SMC-B"] * 5 + ["HBA"] * 2)
    handle = cards[0].CardHandle

    refusal = None
    try:
        facade.external_authenticate(handle, digest, CryptEnum.ECC)
    except Fault as fault:
        refusal = fault.detail.findtext(".//{*}Code")
    expect("is refused before the PIN", refusal, "4085")
    expect("verifies the PIN", facade.verify_pin(CardTypeEnum.SMC_B, handle).PinResult, "OK")

    for crypt in CryptEnum:
        server.admin("PATCH", "settings", {"default_key_type": crypt.value.lower()})
        (info,) = facade.get_card_certificates(handle, [CertRefEnum.C_AUT], crypt)
        certificate = x509.load_der_x509_certificate(info.X509Data.X509Certificate)
        pem = server.admin("GET", f"cards/smcb-praxis/aut.pem?key={crypt.value.lower()}")
        expect(
            f"reads the {crypt.value} certificate", certificate, x509.load_pem_x509_certificate(pem)
        )

        signature = facade.external_authenticate(handle, digest, crypt)
        expect(f"authenticates with {crypt.value}", verified_as(certificate, signature), crypt)


def verified_as(certificate: x509.Certificate, signature: bytes) -> CryptEnum | None:
    """The kind of key under which the signature verifies. A wrong one raises."""
    key = certificate.public_key()
    if isinstance(key, rsa.RSAPublicKey):
        key.verify(signature, MESSAGE, padding.PSS(padding.MGF1(SHA256()), 32), SHA256())
        return CryptEnum.RSA
    if isinstance(key, ec.EllipticCurvePublicKey):
        key.verify(signature, MESSAGE, ec.ECDSA(SHA256()))
        return CryptEnum.ECC
    return None


def check_insured_data(server: Server, client: ConnectorClient) -> None:
    facade = VSDMFacade(client)
    patient, pharmacy = server.card("egk-gkv"), server.card("smcb-apotheke")

    egk = facade.get_cards([CardTypeEnum.EGK])[0]
    data = facade.read_vsd(egk.CardHandle, pharmacy["handle"], True, True)

    insured = data.PersoenlicheVersichertendaten["Versicherter"]
    expect(
        "reads insured data",
        (egk.Kvnr, insured["Versicherten_ID"], insured["Person"]["Nachname"]),
        (patient["kvnr"], patient["kvnr"], patient["family_name"]),
    )
    proof = data.Pruefungsnachweis
    expect("gets a Prüfungsnachweis", (proof["E"], len(proof["PZ"])), ("2", 64))


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    binary = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as name, serving(binary, Path(name)) as server:
        client = connect(server, Path(name))
        check_authentication(server, client)
        check_insured_data(server, client)

        entries = json.loads(server.admin("GET", "journal"))["entries"]
        findings = [finding["id"] for entry in entries for finding in entry["findings"]]
        expect("leaves only the provoked finding", findings, ["kon-pin-not-verified"])


if __name__ == "__main__":
    main()

"""Just enough of a VAU client to call the Fachdienst as a card holder."""

import json
import os
from dataclasses import dataclass
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from .sandbox import HTTP, Sandbox


@dataclass(frozen=True)
class Answer:
    status: int
    body: bytes

    def json(self) -> Any:
        return json.loads(self.body)

    def secret(self) -> str:
        """From the answer to an `$accept` that must have succeeded."""
        assert self.status == 200, self.body
        task = self.json()["entry"][0]["resource"]
        return str(next(it["value"] for it in task["identifier"] if it["system"].endswith("Secret")))


class Fachdienst:
    """Uses a token from the admin API, and speaks FHIR JSON."""

    def __init__(self, sandbox: Sandbox, card: str) -> None:
        self._url = sandbox.url
        self._token = sandbox.admin("POST", "tokens", {"card": card})["access_token"]
        self._user = "v" if card.startswith("egk") else "l"
        certificate = HTTP.get(f"{self._url}/VAUCertificate", headers={"X-erp-user": self._user}).content
        key = x509.load_der_x509_certificate(certificate).public_key()
        assert isinstance(key, ec.EllipticCurvePublicKey)
        self._key = key

    def send(self, method: str, target: str, resource: object = b"") -> Answer:
        """`resource` is written as JSON, unless it is bytes already."""
        body = resource if isinstance(resource, bytes) else json.dumps(resource).encode()
        request_id, answer_key = os.urandom(16).hex(), os.urandom(16)
        head = (
            f"1 {self._token} {request_id} {answer_key.hex()} {method} {target} HTTP/1.1\r\n"
            f"Host: localhost\r\nAuthorization: Bearer {self._token}\r\nAccept: application/fhir+json\r\n"
            f"Content-Type: application/fhir+json\r\nContent-Length: {len(body)}\r\n\r\n"
        )
        headers = {
            "Content-Type": "application/octet-stream",
            "X-erp-user": self._user,
            "X-erp-resource": target.partition("?")[0].split("/")[1],
        }
        outer = HTTP.post(f"{self._url}/VAU/0", content=self.encrypt(head.encode() + body), headers=headers)
        assert outer.status_code == 200, f"outer {outer.status_code}: {outer.text}"
        plaintext = AESGCM(answer_key).decrypt(outer.content[:12], outer.content[12:], None)
        answer_head, _, answer_body = plaintext.partition(b"\r\n\r\n")
        _, answered_id, _, status, *_ = answer_head.decode().split()
        assert answered_id == request_id
        return Answer(int(status), answer_body)

    def accept(self, prescription: Any) -> Answer:
        return self.send("POST", f"/Task/{prescription['id']}/$accept?ac={prescription['access_code']}")

    def encrypt(self, plaintext: bytes) -> bytes:
        ours, nonce = ec.generate_private_key(ec.BrainpoolP256R1()), os.urandom(12)
        key = HKDF(SHA256(), 16, None, b"ecies-vau-transport").derive(ours.exchange(ec.ECDH(), self._key))
        point = ours.public_key().public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
        return b"\x01" + point[1:] + nonce + AESGCM(key).encrypt(nonce, plaintext, None)

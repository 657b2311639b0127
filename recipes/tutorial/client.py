"""A small pharmacy client for the tutorial: python3 client.py login | accept | recover

It shows the messages, and is no model for production. It verifies no certificate or signature, and never retries.
MOCK_TI_URL is the address of the TI. MOCK_TI_PRESCRIPTION is the text that a pharmacy scans.
"""

import base64
import hashlib
import json
import os
import sys
from http.client import HTTPConnection, HTTPMessage
from typing import Any
from urllib.parse import parse_qs, urlencode, urlsplit
from xml.etree import ElementTree

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.asymmetric.utils import decode_dss_signature
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.concatkdf import ConcatKDFHash
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

BASE = os.environ.get("MOCK_TI_URL", "http://127.0.0.1:7080")
CLIENT = {"client_id": "gematikTestPs", "redirect_uri": "http://test-ps.gematik.de/erezept"}
CURVE = ec.BrainpoolP256R1()
CONN = "http://ws.gematik.de/conn"


def http(url: str, body: bytes | None = None, headers: dict[str, str] | None = None) -> tuple[HTTPMessage, bytes]:
    """Sends a GET, or a POST if there is a body. It follows no redirect."""
    parts = urlsplit(url)
    connection = HTTPConnection(parts.netloc, timeout=60)
    headers = {"User-Agent": f"Tutorial/1.0 Example/{CLIENT['client_id']}"} | (headers or {})
    try:
        connection.request("POST" if body else "GET", parts._replace(scheme="", netloc="").geturl(), body, headers)
        answer = connection.getresponse()
    except OSError as error:
        sys.exit(f"No answer: {error}")
    if answer.status >= 400:
        sys.exit(f"Refused with {answer.status}: {answer.read().decode()}")
    return answer.headers, answer.read()


def post_form(url: str, fields: dict[str, str]) -> tuple[HTTPMessage, bytes]:
    return http(url, urlencode(fields).encode(), {"Content-Type": "application/x-www-form-urlencoded"})


# The Konnektor


def konnektor(service: str, version: str, operation: str, content: str) -> ElementTree.Element:
    """Calls one SOAP operation. `{context}` in the content is replaced by the call context."""
    services = ElementTree.fromstring(http(f"{BASE}/connector.sds")[1])
    endpoint = services.findall(f".//{{*}}Service[@Name='{service}']//{{*}}Endpoint")[0].attrib["Location"]
    namespace = f"{CONN}/{version}"
    context = f"""<Context xmlns="{CONN}/ConnectorContext/v2.0"><c:MandantId>Apotheke</c:MandantId>
        <c:ClientSystemId>myAVS</c:ClientSystemId><c:WorkplaceId>WP1</c:WorkplaceId></Context>"""
    envelope = f"""<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body>
        <{operation} xmlns="{namespace}" xmlns:c="{CONN}/ConnectorCommon/v5.0"
            xmlns:dss="urn:oasis:names:tc:dss:1.0:core:schema">{content.format(context=context)}</{operation}>
        </Body></Envelope>"""
    headers = {"Content-Type": "text/xml; charset=utf-8", "SOAPAction": f"{namespace}#{operation}"}
    return ElementTree.fromstring(http(endpoint, envelope.encode(), headers)[1])


def find_card() -> str:
    content = f'{{context}}<CardType xmlns="{CONN}/CardServiceCommon/v2.0">SMC-B</CardType>'
    return konnektor("EventService", "EventService/v7.2", "GetCards", content).findtext(".//{*}CardHandle", "")


def read_certificate(card: str) -> str:
    content = f"""<c:CardHandle>{card}</c:CardHandle>{{context}}
        <CertRefList><CertRef>C.AUT</CertRef></CertRefList><Crypt>ECC</Crypt>"""
    answer = konnektor("CertificateService", "CertificateService/v6.0", "ReadCardCertificate", content)
    return answer.findtext(".//{*}X509Certificate", "")


def sign(card: str, message: str) -> bytes:
    digest = base64.b64encode(hashlib.sha256(message.encode()).digest()).decode()
    content = f"""<c:CardHandle>{card}</c:CardHandle>{{context}}
        <OptionalInputs><dss:SignatureType>urn:bsi:tr:03111:ecdsa</dss:SignatureType></OptionalInputs>
        <BinaryString><dss:Base64Data MimeType="application/octet-stream">{digest}</dss:Base64Data></BinaryString>"""
    answer = konnektor("AuthSignatureService", "SignatureService/v7.4", "ExternalAuthenticate", content)
    der = base64.b64decode(answer.findtext(".//{*}Base64Signature", ""))
    # The Konnektor returns DER, but a JWS needs r and s as two numbers of 32 bytes.
    return b"".join(number.to_bytes(32) for number in decode_dss_signature(der))


# The IDP


def encode(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def decode(text: str) -> bytes:
    return base64.urlsafe_b64decode(text + "==")


def encode_json(value: object) -> str:
    return encode(json.dumps(value).encode())


def claims(jws: str) -> Any:
    return json.loads(decode(jws.split(".")[1]))


def key_agreement(theirs: ec.EllipticCurvePublicKey) -> tuple[bytes, bytes, bytes]:
    """Makes an ephemeral key. Returns its X, its Y and the ECDH secret, each as exactly 32 bytes."""
    ours = ec.generate_private_key(CURVE)
    point = ours.public_key().public_numbers()
    return point.x.to_bytes(32), point.y.to_bytes(32), ours.exchange(ec.ECDH(), theirs)


def encrypt_jwe(jwk: Any, header: dict[str, object], payload: object) -> str:
    theirs = ec.EllipticCurvePublicKey.from_encoded_point(CURVE, b"\x04" + decode(jwk["x"]) + decode(jwk["y"]))
    x, y, secret = key_agreement(theirs)
    epk = {"kty": "EC", "crv": "BP-256", "x": encode(x), "y": encode(y)}
    head = encode_json({"alg": "ECDH-ES", "enc": "A256GCM", "epk": epk} | header)
    key = ConcatKDFHash(SHA256(), 32, (7).to_bytes(4) + b"A256GCM" + bytes(8) + (256).to_bytes(4)).derive(secret)
    iv = os.urandom(12)
    sealed = AESGCM(key).encrypt(iv, json.dumps(payload).encode(), head.encode())
    return f"{head}..{encode(iv)}.{encode(sealed[:-16])}.{encode(sealed[-16:])}"


def decrypt_jwe(key: bytes, jwe: str) -> Any:
    head, _, iv, ciphertext, tag = jwe.split(".")
    return json.loads(AESGCM(key).decrypt(decode(iv), decode(ciphertext) + decode(tag), head.encode()))


def login() -> str:
    # 1. Load the IDP's addresses and its encryption key.
    idp = claims(http(f"{BASE}/.well-known/openid-configuration")[1].decode())
    idp_key = json.loads(http(idp["uri_puk_idp_enc"])[1])

    # 2. Ask for a challenge.
    verifier = encode(os.urandom(32))
    query = CLIENT | {
        "response_type": "code",
        "scope": "openid e-rezept",
        "state": encode(os.urandom(16)),
        "code_challenge": encode(hashlib.sha256(verifier.encode()).digest()),
        "code_challenge_method": "S256",
    }
    challenge = json.loads(http(f"{idp['authorization_endpoint']}?{urlencode(query)}")[1])["challenge"]

    # 3. Let the card sign the challenge.
    card = find_card()
    header = {"alg": "BP256R1", "cty": "NJWT", "x5c": [read_certificate(card)]}
    message = f"{encode_json(header)}.{encode_json({'njwt': challenge})}"
    signed = f"{message}.{encode(sign(card, message))}"

    # 4. Send the signed challenge, and read the code from the redirect.
    jwe = encrypt_jwe(idp_key, {"cty": "NJWT", "exp": claims(challenge)["exp"]}, {"njwt": signed})
    redirect, _ = post_form(idp["authorization_endpoint"], {"signed_challenge": jwe})
    code = parse_qs(urlsplit(redirect["Location"]).query)["code"][0]

    # 5. Exchange the code for the access token.
    token_key = os.urandom(32)
    jwe = encrypt_jwe(idp_key, {"cty": "JSON"}, {"token_key": encode(token_key), "code_verifier": verifier})
    fields = CLIENT | {"grant_type": "authorization_code", "code": code, "key_verifier": jwe}
    tokens = json.loads(post_form(idp["token_endpoint"], fields)[1])
    return str(decrypt_jwe(token_key, tokens["access_token"])["njwt"])


# The Fachdienst


def call_vau(token: str, method: str, target: str) -> Any:
    vau_key = x509.load_der_x509_certificate(http(f"{BASE}/VAUCertificate", None, {"X-erp-user": "l"})[1]).public_key()
    assert isinstance(vau_key, ec.EllipticCurvePublicKey)

    inner = (
        f"{method} {target} HTTP/1.1\r\nHost: {urlsplit(BASE).netloc}\r\nAuthorization: Bearer {token}\r\n"
        "Accept: application/fhir+json\r\nContent-Length: 0\r\n\r\n"
    )
    request_id, response_key, iv = os.urandom(16), os.urandom(16), os.urandom(12)
    plaintext = f"1 {token} {request_id.hex()} {response_key.hex()} {inner}".encode()
    x, y, secret = key_agreement(vau_key)
    key = HKDF(SHA256(), 16, None, b"ecies-vau-transport").derive(secret)
    headers = {"Content-Type": "application/octet-stream", "X-erp-user": "l", "X-erp-resource": "Task"}
    _, answer = http(f"{BASE}/VAU/0", b"\x01" + x + y + iv + AESGCM(key).encrypt(iv, plaintext, None), headers)

    head, _, body = AESGCM(response_key).decrypt(answer[:12], answer[12:], None).partition(b"\r\n\r\n")
    status = int(head.split()[3])  # The head begins with: 1 <request id> HTTP/1.1 <status>
    if status >= 400:
        sys.exit(f"Refused inside the VAU with {status}: {body.decode()}")
    return json.loads(body)


def print_task(bundle: Any) -> None:
    task = bundle["entry"][0]["resource"]
    secret = next(it["value"] for it in task["identifier"] if it["system"].endswith("Secret"))
    print(f"Task {task['id']} is {task['status']}. The secret is {secret}.")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["login"]:
            holder = claims(login())
            print(f"Logged in as {holder['organizationName']}, Telematik-ID {holder['idNummer']}.")
        case ["accept"]:
            print_task(call_vau(login(), "POST", "/" + os.environ["MOCK_TI_PRESCRIPTION"]))
        case ["recover"]:
            print_task(call_vau(login(), "GET", "/" + os.environ["MOCK_TI_PRESCRIPTION"].replace("/$accept", "")))
        case _:
            sys.exit(__doc__)

"""curl reaches the TI under its real names. It leaves them to the proxy, so none is ever resolved."""

import base64
import json
from pathlib import Path

import pytest
from cryptography import x509

from support.process import REPOSITORY, Server, execute, mock_ti, output_of
from support.sandbox import Sandbox

IDP = "https://idp-ref.zentral.idp.splitdns.ti-dienste.de"
FACHDIENST = "https://erp-ref.zentral.erp.splitdns.ti-dienste.de"


def curl(proxy: str, url: str, *arguments: str | Path) -> str:
    trust = REPOSITORY / "certs/tls-root.pem"
    return output_of(execute("curl", "--disable", "-fsS", "--proxy", proxy, "--cacert", trust, *arguments, url))


@pytest.mark.parametrize("tls", [["--tls-max", "1.2"], ["--tlsv1.3"]])
def test_the_discovery_document_advertises_the_real_name(server: Server, tls: list[str]) -> None:
    document = curl(server.url, f"{IDP}/.well-known/openid-configuration", *tls)

    claims = json.loads(base64.urlsafe_b64decode(document.split(".")[1] + "=="))
    assert (claims["issuer"], claims["token_endpoint"]) == (IDP, f"{IDP}/token")


def test_the_vau_certificate_comes_from_the_proxy_user_s_sandbox(server: Server, tmp_path: Path) -> None:
    root = Sandbox(server.url)
    sandbox, file = root.create(name="mine"), tmp_path / "vau.der"

    curl(server.url, f"{FACHDIENST}/VAUCertificate", "--proxy-user", "mine:x", "--output", file)

    certificate = x509.load_der_x509_certificate(file.read_bytes())
    cas = x509.load_pem_x509_certificates(sandbox.request("GET", "trust/cas.pem").content)
    certificate.verify_directly_issued_by(next(ca for ca in cas if ca.subject == certificate.issuer))
    assert [entry["operation"] for entry in sandbox.journal()] == ["VAUCertificate"]
    assert root.journal() == []


def test_the_exam_sees_a_client_that_keeps_the_proxy_user_to_itself() -> None:
    job = 'curl --disable -fsS --proxy "http://${HTTPS_PROXY#*@}" https://konnektor.example.test/connector.sds'

    result = mock_ti("exam", "--proxy", "--case", "undisturbed", "--", "sh", "-c", job)

    assert result.returncode == 0, result.stdout + result.stderr

use mock_ti_admin_api::{Fault, FaultId};
use mock_ti_certs::Authority;
use mock_ti_crypto::sha256;
use mock_ti_protocol::encoding::from_base64;
use mock_ti_protocol::ocsp;
use mock_ti_protocol::x509::Certificate;
use mock_ti_runtime::testing::request;
use mock_ti_runtime::{Delivery, Status};
use serde_json::Value;

use super::serves;
use crate::testing::{Ti, USER_AGENT};

/// The server runs each exchange in a task of its own.
const _: fn(&'static mock_ti_runtime::Exchange) =
    |exchange| drop(tokio::spawn(super::handle(exchange)));

async fn send(ti: &Ti, method: &str, target: &str) -> Delivery {
    ti.outer(
        method,
        &target.replace(' ', "+"),
        &[USER_AGENT, ("x-erp-user", "v")],
        Vec::new(),
    )
    .await
}

async fn download(ti: &Ti, target: &str, content_type: &str) -> Vec<u8> {
    let response = send(ti, "GET", target).await.response.unwrap();
    assert_eq!(
        (
            response.status().as_u16(),
            response.headers()["content-type"].to_str().unwrap()
        ),
        (200, content_type)
    );
    response.body().to_vec()
}

async fn lists(ti: &Ti, target: &str) -> impl Fn(&str) -> Vec<Vec<u8>> + use<> {
    let body: Value =
        serde_json::from_slice(&download(ti, target, "application/json;charset=utf-8").await)
            .unwrap();
    move |name| {
        body[name]
            .as_array()
            .unwrap()
            .iter()
            .map(|item| from_base64(item.as_str().unwrap()).unwrap())
            .collect()
    }
}

fn certificate(der: &[u8]) -> Certificate {
    Certificate::from_der(der).unwrap()
}

fn status(response: &[u8], certificate: &Certificate, issuer: &Certificate) -> Status {
    ocsp::Response::from_der(response)
        .unwrap()
        .verify(certificate, issuer)
        .unwrap()
}

#[tokio::test]
async fn an_app_gets_from_its_root_to_a_good_vau_certificate_even_after_a_root_change() {
    let ti = Ti::new().await;
    let root = ti
        .load()
        .await
        .pki()
        .authority(Authority::Root(0))
        .certificate
        .clone();
    ti.arm(Fault::new(FaultId::TrustAnchorChanged)).await;

    let list = lists(
        &ti,
        &format!(
            "/PKICertificates?currentRoot={}",
            root.common_name().unwrap()
        ),
    )
    .await;
    let vau = certificate(&download(&ti, "/VAUCertificate", "application/pkix-cert").await);

    let (cross, ca) = (
        certificate(&list("add_roots")[0]),
        certificate(&list("ca_certs")[1]),
    );
    assert!(cross.is_signed_by(&root) && ca.is_signed_by(&cross) && vau.is_signed_by(&ca));
    let by_serial = format!(
        "/OCSPResponse?issuer-cn={}&serial-nr={}",
        ca.common_name().unwrap(),
        vau.serial_decimal()
    );
    for target in [&by_serial, "/VAUCertificateOCSPResponse"] {
        assert_eq!(
            status(
                &download(&ti, target, "application/ocsp-response").await,
                &vau,
                &ca
            ),
            Status::Good
        );
    }
}

#[tokio::test]
async fn the_retired_lists_are_empty_unless_legacy_is_set() {
    let ti = Ti::new().await;
    for target in ["/CertList", "/OCSPList"] {
        assert_eq!(download(&ti, target, "application/json").await, b"");
    }

    ti.update(|state| state.settings.legacy = true).await;

    let (certificates, responses) = (
        lists(&ti, "/CertList").await,
        lists(&ti, "/OCSPList").await("OCSP Responses"),
    );
    let ca = certificate(&certificates("ca_certs")[0]);
    let statuses = certificates("ee_certs")
        .into_iter()
        .zip(responses)
        .map(|(der, response)| status(&response, &certificate(&der), &ca));
    assert_eq!(statuses.collect::<Vec<_>>(), [Status::Good; 3]);
    let entry = send(&ti, "GET", "/CertList").await.entry;
    assert_eq!(
        (entry.is_refusal(), entry.findings[0].id.as_str()),
        (false, "erp-endpoint-retired")
    );
}

#[tokio::test]
async fn the_trust_lists_hash_is_that_of_its_bytes() {
    let ti = Ti::new().await;

    let (list, hash) = (
        download(&ti, "/TSL.xml", "text/xml").await,
        download(&ti, "/TSL.sha2", "text/plain").await,
    );

    assert_eq!(hex::encode(sha256(&list)).into_bytes(), hash);
}

#[tokio::test]
async fn each_refusal_outside_the_vau_is_explained() {
    let ti = Ti::new().await;
    let mut report = String::new();
    for line in [
        "GET /Task",
        "POST /vau/0",
        "POST /VAU/",
        "GET /VAU/0",
        "GET /vaucertificate",
        "GET /PKICertificates?currentRoot= ",
        "GET /PKICertificates?currentRoot=GEM.RCA3 TEST-ONLY",
        "GET /OCSPResponse?serial-nr=1",
        "GET /OCSPResponse?issuer-cn=x&serial-nr=0A",
        "GET /OCSPResponse?issuer-cn=x&serial-nr=1",
        &format!(
            "GET /OCSPResponse?issuer-cn={}&serial-nr=1",
            Authority::Component(0).common_name()
        ),
        "POST /ocspf",
    ] {
        let (method, target) = line.split_once(' ').unwrap();
        assert!(serves(&request(method, target, &[], "")), "{line}");

        let Delivery {
            response, entry, ..
        } = send(&ti, method, target).await;

        let (response, finding) = (response.unwrap(), &entry.findings[0]);
        report += &format!(
            "{line}\n  {} {:?}\n  {}: {}\n",
            response.status().as_u16(),
            response.body(),
            finding.id,
            finding.message
        );
    }
    insta::assert_snapshot!(report);
}

#[test]
fn the_other_services_paths_are_left_alone() {
    for path in [
        "/",
        "/ocsp",
        "/token",
        "/connector.sds",
        "/subscription",
        "/_admin/info",
    ] {
        assert!(!serves(&request("GET", path, &[], "")), "{path}");
    }
}

#[tokio::test]
async fn downloads_are_warned_about_their_headers_and_can_be_unreachable() {
    let ti = Ti::new().await;
    ti.arm(
        Fault::new(FaultId::AddressUnreachable)
            .on("VAUCertificate")
            .times(1),
    )
    .await;

    assert!(send(&ti, "GET", "/VAUCertificate").await.response.is_none());
    let bare = ti
        .outer(
            "GET",
            "/VAUCertificate",
            &[("x-request-id", "42")],
            Vec::new(),
        )
        .await;

    assert_eq!(bare.response.unwrap().headers()["x-request-id"], "42");
    let ids: Vec<_> = bare
        .entry
        .findings
        .iter()
        .map(|finding| finding.id.as_str())
        .collect();
    assert_eq!(ids, ["user-agent-malformed", "vau-routing-headers"]);
}

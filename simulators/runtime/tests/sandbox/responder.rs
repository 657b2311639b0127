use jiff::SignedDuration;
use mock_ti_admin_api::{Fault, FaultId};
use mock_ti_certs::{Authority, Pki};
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::ocsp::{CertId, Error, Request, Response, Unsuccessful};
use mock_ti_protocol::x509::Certificate;
use mock_ti_runtime::testing::{TestSandbox, request};
use mock_ti_runtime::{Delivery, Status, ocsp};

use crate::trust::aut;

/// A sandbox, and a card's certificate with its issuer.
struct Fixture(TestSandbox, Certificate, Certificate);

impl Fixture {
    async fn new() -> Self {
        let ti = TestSandbox::new(&[]).await;
        let sandbox = ti.load().await;
        let card = aut(&sandbox, "smcb-praxis").certificate.clone();
        let issuer = sandbox.issuer_of(&card).unwrap();
        Self(ti, card, issuer)
    }

    fn question(&self) -> Vec<u8> {
        Request::new(&self.1, &self.2).to_der()
    }

    async fn send(&self, method: &str, path: &str, body: Vec<u8>) -> Delivery {
        let request = request(method, path, &[], body);
        assert!((ocsp::SIMULATOR.serves)(&request));
        self.0.ask(&ocsp::SIMULATOR, request).await
    }

    async fn ask(&self) -> Response {
        read(&self.send("POST", "/ocsp", self.question()).await).unwrap()
    }
}

pub(crate) fn read(delivery: &Delivery) -> Result<Response, Error> {
    Response::from_der(delivery.response.as_ref().unwrap().body())
}

#[tokio::test]
async fn post_and_get_give_a_fresh_answer_with_the_nonce() {
    let ti = Fixture::new().await;
    let mut question = Request::new(&ti.1, &ti.2);
    question.nonce = Some(vec![0xff; 18]);
    let encoded = base64(question.to_der())
        .replace('/', "%2F")
        .replace('=', "%3D");

    for delivery in [
        ti.send("POST", "/ocsp", question.to_der()).await,
        ti.send("GET", &format!("/ocsp/{encoded}"), Vec::new())
            .await,
    ] {
        let response = read(&delivery).unwrap();
        assert_eq!(response.verify(&ti.1, &ti.2), Ok(Status::Good));
        assert_eq!(response.nonce(), question.nonce.as_deref());
        assert_eq!(response.produced_at().to_string(), "2027-01-05T08:59:55Z");
        assert_eq!(delivery.entry.card.as_deref(), Some("smcb-praxis"));
        assert_eq!(delivery.entry.findings, []);
    }
}

#[tokio::test]
async fn a_response_is_not_older_than_the_revocation_in_it() {
    let ti = Fixture::new().await;
    let at = ti.0.load().await.now();
    ti.0.update(|state| state.cards[0].revoked_at = Some(at))
        .await;

    let response = ti.ask().await;

    assert_eq!(response.verify(&ti.1, &ti.2), Ok(Status::Revoked { at }));
    assert_eq!(response.produced_at(), at);
}

#[tokio::test]
async fn what_cannot_be_answered_is_declined_and_explained() {
    use Unsuccessful::{MalformedRequest, Unauthorized};
    let ti = Fixture::new().await;
    let stranger = Pki::new("other").authority(Authority::Tsl);
    let foreign = Request::new(&ti.1, &stranger.certificate).to_der();
    let as_text = base64(ti.question()).into_bytes();

    for (method, path, body, reason, id, message) in [
        (
            "POST",
            "/ocsp",
            vec![],
            MalformedRequest,
            "ocsp-request-malformed",
            "is empty",
        ),
        (
            "POST",
            "/ocsp",
            as_text,
            MalformedRequest,
            "ocsp-request-malformed",
            "is base64 text",
        ),
        (
            "POST",
            "/ocsp",
            vec![0x30; 70_000],
            MalformedRequest,
            "ocsp-request-malformed",
            "the limit is 65536",
        ),
        (
            "GET",
            "/ocsp/%21",
            vec![],
            MalformedRequest,
            "ocsp-request-malformed",
            "is not base64",
        ),
        (
            "POST",
            "/ocsp",
            foreign,
            Unauthorized,
            "ocsp-issuer-unknown",
            "match no CA",
        ),
    ] {
        let delivery = ti.send(method, path, body).await;
        let finding = &delivery.entry.findings[0];
        assert_eq!(read(&delivery).unwrap_err(), Error::Unsuccessful(reason));
        assert_eq!(
            (delivery.entry.status, finding.id.as_str()),
            (Some(200), id)
        );
        assert!(finding.message.contains(message), "{}", finding.message);
    }
    assert_eq!(
        ti.send("PUT", "/ocsp", vec![]).await.entry.status,
        Some(405)
    );
    assert!(!(ocsp::SIMULATOR.serves)(&request(
        "POST",
        "/ocspf",
        &[],
        ""
    )));
}

#[tokio::test]
async fn a_certificate_paired_with_the_wrong_ca_is_unknown_with_a_warning() {
    let ti = Fixture::new().await;
    let wrong = ti.0.load().await.anchors().remove(0);
    let question = Request {
        cert_ids: vec![CertId::new(&ti.1, &wrong)],
        nonce: None,
    };

    let delivery = ti.send("POST", "/ocsp", question.to_der()).await;

    assert_eq!(
        read(&delivery).unwrap().verify(&ti.1, &wrong),
        Ok(Status::Unknown)
    );
    assert_eq!(delivery.entry.findings[0].id, "ocsp-serial-unknown");
}

#[tokio::test]
async fn each_bad_response_fails_one_check_and_the_next_is_sound() {
    let ti = Fixture::new().await;
    let now = ti.0.load().await.now();
    for &variant in FaultId::OcspResponseBad.info().variants {
        ti.0.arm(
            Fault::new(FaultId::OcspResponseBad)
                .with_variant(variant)
                .times(1),
        )
        .await;

        for expected in [Some(variant), None] {
            let response = ti.ask().await;
            let is_stale =
                now.duration_since(response.produced_at()) > SignedDuration::from_hours(24);
            let flaw = match (response.verify(&ti.1, &ti.2), is_stale) {
                (Ok(Status::Good), false) => None,
                (Ok(Status::Good), true) => Some("stale"),
                (Err(Error::BadSignature), false) => Some("bad-signature"),
                (Err(Error::OtherCertificate { .. }), false) => Some("other-certificate"),
                other => panic!("{variant}: {other:?}"),
            };
            assert_eq!(flaw, expected);
        }
    }
}

#[tokio::test]
async fn a_responder_that_is_down_fails_one_look_up_per_firing() {
    let ti = Fixture::new().await;
    ti.0.arm(Fault::new(FaultId::OcspResponderDown).times(2))
        .await;

    let direct = ti.send("POST", "/ocsp", ti.question()).await;

    assert_eq!(direct.entry.status, Some(503));
    assert_eq!(direct.entry.findings[0].id, "fault-fired");
    for expected in [None, Some(Status::Good)] {
        crate::exchange(&ti.0, async |exchange| {
            assert_eq!(exchange.look_up_status(&ti.1).await?, expected);
            Ok(())
        })
        .await;
    }
}

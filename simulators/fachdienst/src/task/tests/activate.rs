//! `$create`, and `$activate` up to the signature.

use mock_ti_admin_api::PrescriptionStatus::{Cancelled, Draft, Ready};
use mock_ti_admin_api::{Fault, FaultId};
use mock_ti_fhir::types;
use mock_ti_protocol::cms::Encoding;
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::x509::{Certificate, Identity};
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::*;

fn replaced(bytes: &[u8], from: &[u8], to: &[u8]) -> Vec<u8> {
    let at = bytes
        .windows(from.len())
        .rposition(|it| it == from)
        .unwrap();
    [&bytes[..at], to, &bytes[at + from.len()..]].concat()
}

fn flipped(bytes: &[u8]) -> Vec<u8> {
    let mut changed = bytes.to_vec();
    *changed.last_mut().unwrap() ^= 0x40;
    changed
}

#[tokio::test]
async fn create_yields_a_draft_in_every_flow() {
    let ti = Ti::new().await;
    ti.update(|state| state.settings.t_rezept = true).await;
    for flow in Flow::ALL {
        let answer = ti
            .post(PRACTICE, "/Task/$create", Some(&requests::create(flow)))
            .await;
        let task = answer.expect(201);
        let id: PrescriptionId = task.id().unwrap().parse().unwrap();
        assert_eq!((id.flow(), task.text("status")), (flow, Some("draft")));
        assert_eq!(task.identifier(system::ACCESS_CODE).unwrap().len(), 64);
        assert_eq!(answer.entry.subject.as_deref(), task.id());
        let performer = if flow == Flow::Diga {
            "Kostenträger"
        } else {
            "Öffentliche Apotheke"
        };
        assert_eq!(task.text("performerType.text"), Some(performer));
    }
}

#[tokio::test]
async fn create_checks_its_parameter() {
    let ti = Ti::new().await;
    let mut table = String::new();
    for (path, value) in [
        ("parameter", ""),
        ("parameter.name", "flowType"),
        ("parameter.valueCoding.system", ""),
        ("parameter.valueCoding.system", "urn:other"),
        ("parameter.valueCoding.code", "gkv"),
        ("parameter.valueCoding.code", "161"),
        ("parameter.valueCoding.code", "166"),
    ] {
        let mut body = requests::create(Flow::Gkv);
        body.set(path, value);
        let answer = ti.post(PRACTICE, "/Task/$create", Some(&body)).await;
        table += &answer.row(&format!("{path} = {value:?}"));
    }
    insta::assert_snapshot!(table);
}

#[tokio::test]
async fn an_activated_task_is_written_as_production_writes_it() {
    let ti = Ti::new().await;
    let mut wanted = wish(Flow::Gkv, Draft);
    wanted.id = Some("160.000.000.000.001.54".into());
    wanted.access_code = Some("ac".repeat(32));
    let rx = ti.made(&wanted).await;
    ti.advance("90s").await;

    let answer = ti.activate(&rx, &ti.template(&rx).await.bundle()).await;

    insta::assert_snapshot!(answer.expect(200).to_xml().replace("><", ">\n<"));
    assert_eq!(answer.entry.findings, []);
    assert_eq!(
        ti.log().await,
        [format!("activated a prescription {}.", rx.id)]
    );
}

#[tokio::test]
async fn only_a_draft_is_activated_and_only_with_its_code() {
    let ti = Ti::new().await;
    let (draft, ready, cancelled) = (
        ti.rx(Draft).await,
        ti.rx(Ready).await,
        ti.rx(Cancelled).await,
    );
    let unknown = Ti::new().await.rx(Draft).await;
    let upload = async |rx: &Rx| ti.upload(rx, b"unread").await;

    upload(&unknown)
        .await
        .is_refused(404, "Requested Task not found in DB", "erp-task-unknown");
    upload(&cancelled)
        .await
        .is_refused(410, "Task has already been deleted", "erp-task-deleted");
    upload(&draft.guessed())
        .await
        .is_refused(403, "AccessCode mismatch", "erp-access-code-wrong");
    upload(&ready).await.is_refused(
        403,
        "Task not in status draft but in status ready",
        "erp-task-status",
    );
}

#[tokio::test]
async fn the_parameter_must_hold_a_binary_with_data() {
    let ti = Ti::new().await;
    let rx = ti.rx(Draft).await;
    let twice =
        requests::activate(b"cms").with("parameter", types::parameter("more", "valueString", "x"));
    let mut misnamed = requests::activate(b"cms");
    misnamed.set("parameter.name", "prescription");
    for (body, text) in [
        (twice, "unexpected number of parameters"),
        (misnamed, "Failed to get ePrescription from requestBody"),
        (
            requests::activate(b""),
            "Failed to get ePrescription. Document has no data.",
        ),
    ] {
        let answer = ti
            .post(PRACTICE, &rx.by_code("/$activate"), Some(&body))
            .await;
        answer.is_refused(400, text, "erp-parameters-wrong");
    }
}

#[tokio::test]
async fn each_flaw_of_the_cms_has_its_text_and_changes_nothing() {
    const PKCS9: &[u8] = b"\x2a\x86\x48\x86\xf7\x0d\x01\x09";
    let ti = Ti::new().await;
    let rx = ti.rx(Draft).await;
    let bundle = ti.template(&rx).await.bundle();
    let (xml, signed) = (bundle.to_xml().into_bytes(), ti.qes(&bundle).await);
    let (der, signer) = (signed.to_der(), signed.only_signer().unwrap());
    let without = |arc: &[u8]| {
        let oid = [PKCS9, arc].concat();
        replaced(&der, &oid, &flipped(&oid))
    };
    let two_signers = {
        let ber = signed.encode(Encoding::Ber);
        let at = ber
            .windows(4)
            .rposition(|it| it == b"\0\0\x31\x82")
            .unwrap()
            + 2;
        let info = &ber[at + 4..ber.len() - 6];
        [&ber[..at], b"\x31\x80", info, info, &[0; 8]].concat()
    };
    let certificate = signed.certificate_of(signer).unwrap();
    let detached = SignOptions {
        detached: true,
        ..SignOptions::default()
    };
    let by = async |card| {
        ti.signed_by(card, &xml, SignOptions::default())
            .await
            .to_der()
    };
    let with_bom = [b"\xef\xbb\xbf", &xml[..]].concat();

    let mut table = String::new();
    for (case, cms) in [
        ("cut short", der[..der.len() - 1].to_vec()),
        ("the bare bundle", xml.clone()),
        ("base64 twice", base64(&der).into_bytes()),
        ("two signers", two_signers),
        ("no contentType", without(&[3])),
        ("no signingTime", without(&[5])),
        ("no messageDigest", without(&[4])),
        ("no signingCertificateV2", without(&[16, 2, 47])),
        (
            "another certificate",
            replaced(&der, certificate.der(), &flipped(certificate.der())),
        ),
        ("signed by an SMC-B", by(PRACTICE).await),
        ("signed by a pharmacist", by("hba-apotheker").await),
        (
            "detached",
            ti.signed_by(DOCTOR, &xml, detached).await.to_der(),
        ),
        ("changed content", replaced(&der, b"06313728", b"06313729")),
        ("changed signature", flipped(&der)),
        (
            "a BOM",
            ti.signed_by(DOCTOR, &with_bom, SignOptions::default())
                .await
                .to_der(),
        ),
    ] {
        table += &ti.upload(&rx, &cms).await.row(case);
    }
    insta::assert_snapshot!(table);
    assert_eq!(
        (ti.status_of(&rx).await, ti.log().await),
        (Some(Draft), vec![])
    );
    ti.upload(&rx, &signed.encode(Encoding::BerInPieces))
        .await
        .expect(200);
}

#[tokio::test]
async fn the_finding_names_the_key_that_really_signed() {
    let ti = Ti::new().await;
    let (rx, sandbox) = (ti.rx(Draft).await, ti.load().await);
    let identity = |purpose| {
        sandbox
            .card_identity(sandbox.card(DOCTOR).unwrap(), purpose, KeyType::Ecc)
            .unwrap()
    };
    let (qes, aut) = (identity(Purpose::Sig), identity(Purpose::Aut));
    let upload = async |certificate: Certificate, key: &Identity| {
        let signer = Identity {
            certificate,
            key: key.key.clone(),
        };
        let cms = SignedData::sign(&signer, b"<Bundle/>", sandbox.now(), SignOptions::default());
        ti.upload(&rx, &cms.to_der()).await
    };

    let mixed_up = upload(qes.certificate.clone(), &aut).await;
    mixed_up.is_refused(
        400,
        "CAdES-BES signature verification has failed: CMS_verify failed.",
        "erp-cms-invalid",
    );
    mixed_up.says("the signature was made with the ECC AUT key of `hba-arzt`");

    let self_made = Certificate::from_der(&flipped(qes.certificate.der())).unwrap();
    upload(self_made, &qes)
        .await
        .is_refused(400, "Issuer is unknown.", "erp-cms-wrong-signer");
}

#[tokio::test]
async fn the_certificate_is_judged_at_the_signing_time() {
    let ti = Ti::new().await;
    let (before, after) = (ti.rx(Draft).await, ti.rx(Draft).await);
    let in_time = ti.qes(&ti.template(&before).await.bundle()).await.to_der();
    ti.advance("1m").await;
    let now = ti.load().await.now();
    ti.update(|state| state.card_mut(DOCTOR).unwrap().revoked_at = Some(now))
        .await;

    ti.upload(&before, &in_time).await.expect(200);
    let bundle = ti.template(&after).await.bundle();
    let revoked = ti.activate(&after, &bundle).await;
    revoked.is_refused(
        400,
        "OCSP Check failed, certificate is revoked.",
        "erp-signer-invalid",
    );

    ti.arm(Fault::new(FaultId::CardCertificateExpired).for_card(DOCTOR))
        .await;
    let expired = ti.activate(&after, &bundle).await;
    expired.is_refused(400, "The certificate must be valid.", "erp-signer-invalid");
}

#[tokio::test]
async fn only_a_signature_without_a_response_needs_the_responder() {
    let ti = Ti::new().await;
    let mut rx = ti.rx(Draft).await;
    let mut signed = ti.qes(&ti.template(&rx).await.bundle()).await;
    ti.arm(Fault::new(FaultId::OcspResponderDown)).await;

    let down = ti.upload(&rx, &signed.to_der()).await;
    down.is_refused(512, "OCSP responder is not available.", "fault-fired");

    let certificate = signed.verify(None).unwrap().certificate;
    signed.set_ocsp_response(ti.load().await.ocsp_response(&certificate).unwrap());
    ti.upload(&rx, &signed.encode(Encoding::Ber))
        .await
        .expect(200);
    let accepted = ti.take(PHARMACY, &mut rx).await;
    assert_eq!(
        accepted.entry("Binary").unwrap().bytes("data"),
        Some(signed.to_der())
    );
}

#[tokio::test]
async fn a_stale_response_does_not_vouch_for_a_card_that_was_revoked_since() {
    let ti = Ti::new().await;
    let (rx, sandbox) = (ti.rx(Draft).await, ti.load().await);
    let doctor = sandbox.card_identity(sandbox.card(DOCTOR).unwrap(), Purpose::Sig, KeyType::Ecc);
    let stale = sandbox.ocsp_response(&doctor.unwrap().certificate).unwrap();
    ti.update(|state| state.card_mut(DOCTOR).unwrap().revoked_at = Some(sandbox.now()))
        .await;
    ti.advance("13h").await;
    let mut signed = ti.qes(&ti.template(&rx).await.bundle()).await;
    signed.set_ocsp_response(stale);

    let answer = ti.upload(&rx, &signed.to_der()).await;

    answer.is_refused(
        400,
        "OCSP Check failed, certificate is revoked.",
        "erp-signer-invalid",
    );
}

#[tokio::test]
async fn the_fault_makes_a_sound_prescription_succeed_with_a_warning() {
    let ti = Ti::new().await;
    let rx = ti.rx(Draft).await;
    ti.arm(Fault::new(FaultId::SuccessWithWarning).times(1))
        .await;

    let answer = ti.activate(&rx, &ti.template(&rx).await.bundle()).await;

    assert_eq!(answer.expect(252).text("status"), Some("ready"));
    assert!(
        answer
            .headers
            .get("Warning")
            .unwrap()
            .starts_with("252 erp-server \"Ungültige Arztnummer")
    );
    assert_eq!(answer.entry.findings, []);
}

#[tokio::test]
async fn a_corrupted_signature_is_never_taken_for_a_catalogued_mistake() {
    let ti = Ti::new().await;
    let mut rx = ti.rx(Draft).await;
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[7; 32]);
    let mut der = ti.qes(&ti.template(&rx).await.bundle()).await.to_der();
    for round in 0..120 {
        // The envelope lies before and after the bundle, which is most of the bytes.
        let at = match round % 4 {
            0 => random.next_u32() as usize % 70,
            _ => der.len() - 1 - random.next_u32() as usize % 1500,
        };
        let mut corrupt = der.clone();
        corrupt[at] ^= 1 << (random.next_u32() % 8);
        let answer = ti.upload(&rx, &corrupt).await;
        if answer.status == 200 {
            // Version numbers and the like are not signed.
            rx = ti.rx(Draft).await;
            der = ti.qes(&ti.template(&rx).await.bundle()).await.to_der();
        } else {
            assert_eq!(
                answer.finding().id,
                "erp-cms-invalid",
                "byte {at}: {:?}",
                answer.finding()
            );
        }
    }
}

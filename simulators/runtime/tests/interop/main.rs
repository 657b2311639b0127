//! OpenSSL as the responder's client.
#![allow(clippy::unwrap_used)]

use std::fs;
use std::path::Path;
use std::process::Command;

use mock_ti_admin_api::{Fault, FaultId};
use mock_ti_certs::ServiceKey;
use mock_ti_protocol::x509::Certificate;
use mock_ti_runtime::ocsp;
use mock_ti_runtime::testing::{TestSandbox, request};

/// Lets OpenSSL ask about `certificate`, with a nonce, and returns its verdict on the answer.
async fn ask(ti: &TestSandbox, certificate: &Certificate, hash: &str) -> Result<String, String> {
    let sandbox = ti.load().await;
    let scratch = tempfile::tempdir().unwrap();
    let write = |name, content: &[u8]| fs::write(scratch.path().join(name), content).unwrap();
    let anchors: String = sandbox.anchors().iter().map(Certificate::to_pem).collect();
    write("roots.pem", anchors.as_bytes());
    write(
        "issuer.pem",
        sandbox.issuer_of(certificate).unwrap().to_pem().as_bytes(),
    );
    write("leaf.pem", certificate.to_pem().as_bytes());
    let about = format!("-issuer issuer.pem -{hash} -cert leaf.pem");
    openssl_ocsp(scratch.path(), &format!("{about} -reqout request.der"))?;

    let question = fs::read(scratch.path().join("request.der")).unwrap();
    let question = request("POST", "/ocsp", &[], question);
    let delivery = ti.ask(&ocsp::SIMULATOR, question).await;

    write("response.der", delivery.response.unwrap().body());
    let now = sandbox.now().as_second();
    let verify = format!("-respin response.der -CAfile roots.pem -attime {now}");
    // One call compares the nonce, the other prints the status.
    openssl_ocsp(
        scratch.path(),
        &format!("{verify} -reqin request.der -issuer issuer.pem"),
    )?;
    let report = openssl_ocsp(scratch.path(), &format!("{verify} -no_nonce {about}"))?;
    let mut words = report.split_whitespace();
    let status = words.find(|word| ["good", "revoked", "unknown"].contains(word));
    status.map(str::to_owned).ok_or(report)
}

fn openssl_ocsp(folder: &Path, arguments: &str) -> Result<String, String> {
    let mut command = Command::new("openssl");
    command
        .arg("ocsp")
        .args(arguments.split(' '))
        .current_dir(folder);
    let output = command.output().expect("openssl is installed");
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    if output.status.success() && !text.contains("no nonce") {
        Ok(text)
    } else {
        Err(text)
    }
}

#[tokio::test]
async fn openssl_accepts_the_response_about_every_certificate() {
    let ti = TestSandbox::new(&[]).await;
    ti.arm(Fault::new(FaultId::TrustAnchorChanged)).await;
    ti.arm(Fault::new(FaultId::CardRevoked).for_card("hba-arzt"))
        .await;
    let sandbox = ti.load().await;

    for (key, hash) in sandbox
        .known_keys()
        .iter()
        .zip(["sha1", "sha256", "sha1"].iter().cycle())
    {
        let is_revoked = key.card.as_deref() == Some("hba-arzt");
        let expected = if is_revoked { "revoked" } else { "good" };
        let verdict = ask(&ti, &key.identity.certificate, hash).await;
        assert_eq!(verdict.as_deref(), Ok(expected), "{}", key.description);
    }
    for ca in sandbox.intermediates() {
        assert_eq!(ask(&ti, &ca, "sha1").await.as_deref(), Ok("good"), "{ca:?}");
    }
}

#[tokio::test]
async fn openssl_refuses_a_response_that_is_badly_signed_or_about_another_certificate() {
    for (variant, complaint) in [
        ("bad-signature", "Verify Failure"),
        ("other-certificate", "No Status found"),
    ] {
        let ti = TestSandbox::new(&[]).await;
        ti.arm(Fault::new(FaultId::OcspResponseBad).with_variant(variant))
            .await;
        let vau = ti.load().await.service_identity(ServiceKey::Vau);

        let report = ask(&ti, &vau.certificate, "sha1").await.unwrap_err();

        assert!(report.contains(complaint), "{variant}: {report}");
    }
}

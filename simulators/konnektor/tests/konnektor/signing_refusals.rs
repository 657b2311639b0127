//! Documents and certificates that a Konnektor does not sign with.

use mock_ti_admin_api::{Fault, FaultId, KeyType};
use mock_ti_protocol::encoding::base64;

use crate::support::requests::*;
use crate::support::{Caller, Reply};

const UTF_8: &str = "text/plain; charset=utf-8";

async fn sign_edited(caller: &Caller, card: &str, edit: impl Fn(String) -> String) -> Reply {
    let job = caller
        .call(operation("SIG:GetJobNumber", ""))
        .await
        .text("JobNumber");
    caller.call(edit(sign(card, &job, 1))).await
}

async fn sign_as(caller: &Caller, card: &str, mime_type: &str, content: &[u8]) -> Reply {
    let edit = |request: String| {
        let request = request
            .replace(UTF_8, mime_type)
            .replace(" MimeType=''", "");
        request.replace(&base64(DOCUMENT), &base64(content))
    };
    sign_edited(caller, card, edit).await
}

#[tokio::test]
async fn the_content_must_fit_its_format_and_an_hba_signs_no_binary_data() {
    let caller = Caller::new().await;
    let latin = b"M\xfcller".as_slice();
    let mut table = String::new();
    for (mime_type, content) in [
        (UTF_8, latin),
        (UTF_8, b"\xff\xfeM\0"),
        (UTF_8, "\u{feff}Müller".as_bytes()),
        ("Text/Plain;Charset=\"ISO-8859-15\"", latin),
        ("text/plain", latin),
        ("text/plain; charset=us-ascii", latin),
        ("text/plain; charset=utf-16", b"\xfe\xff\xdc\0"),
        ("text/plain; charset=klingon", b"a"),
        ("image/tiff", b"II*\0\x08\0\0\0"),
        ("image/tiff", b"GIF89a.."),
        ("application/pdf-a", b"%PDF-1.7"),
        (
            "application/pdf-a",
            b"%PDF-1.7 <pdfaid:part>2</pdfaid:part>",
        ),
        ("text/xml", b"<a/>"),
        ("", b"<a/>"),
    ] {
        let (hba, smcb) = (
            sign_as(&caller, "hba_1", mime_type, content).await,
            sign_as(&caller, "smc-b_1", mime_type, content).await,
        );
        table += &format!(
            "{mime_type}: HBA {} | SMC-B {}\n",
            hba.outcome(),
            smcb.outcome()
        );
        for (finding, text) in hba.entry.findings.iter().zip(hba.texts("ErrorText")) {
            table += &format!("    {text}: {}\n", finding.message);
        }
    }
    insta::assert_snapshot!(table);

    caller
        .configure(|settings| settings.default_key_type = KeyType::Rsa)
        .await;
    assert_eq!(
        sign_as(&caller, "hba_1", "text/plain", latin)
            .await
            .outcome(),
        "200"
    );
}

#[tokio::test]
async fn options_for_xml_signatures_and_a_missing_short_text_are_remarked_on() {
    let caller = Caller::new().await;
    let placed = sign_edited(&caller, "hba_1", |it| with_placement(&it)).await;
    let objects = |it: String| {
        it.replace(
            "</SIG:OptionalInputs>",
            "<SIG:IncludeObjects/></SIG:OptionalInputs>",
        )
    };
    let untitled = |it: String| it.replace(" ShortText='E-Rezept'", "");

    assert_eq!(placed.outcome(), "200 4197 kon-argument-invalid");
    assert_eq!(placed.texts("Base64Signature").len(), 1);
    assert_eq!(
        sign_edited(&caller, "hba_1", objects).await.outcome(),
        "500 4111 kon-argument-invalid"
    );
    assert_eq!(
        sign_edited(&caller, "hba_1", untitled).await.outcome(),
        "200 kon-short-text-invalid"
    );
    assert_eq!(
        sign_edited(&caller, "smc-b_1", untitled).await.outcome(),
        "200"
    );
}

#[tokio::test]
async fn a_revoked_card_signs_only_while_nobody_can_tell_and_an_expired_one_never() {
    let without_ocsp = |it: String| it.replace("Info>true", "Info>false");
    for (id, card) in [("hba-arzt", "hba_1"), ("smcb-praxis", "smc-b_1")] {
        for outage in [FaultId::KonnektorOffline, FaultId::OcspResponderDown] {
            let caller = Caller::new().await;
            let outcome = async || sign_edited(&caller, card, without_ocsp).await.outcome();
            caller
                .change_card(id, |card| {
                    card.revoked_at = "2027-01-01T00:00:00Z".parse().ok()
                })
                .await;
            assert_eq!(outcome().await, "500 4123 kon-signer-invalid");
            caller.sandbox.arm(Fault::new(outage)).await;
            assert_eq!(outcome().await, "200");
            caller
                .sandbox
                .arm(Fault::new(FaultId::CardCertificateExpired))
                .await;
            assert_eq!(outcome().await, "500 4123 kon-signer-invalid");
        }
    }
}

#[tokio::test]
async fn verify_document_repeats_the_short_text_and_refuses_empty_parts() {
    let caller = Caller::new().await;
    let signature = caller
        .call(sign("hba_1", "AAA-000", 1))
        .await
        .bytes("Base64Signature");
    let request = verify_document(&signature, DOCUMENT);

    assert_eq!(caller.call(&request).await.text("ShortText"), "E-Rezept");
    for part in [base64(&signature), base64(DOCUMENT)] {
        let emptied = request.replace(&format!(">{part}<"), "><");
        assert_eq!(
            caller.call(emptied).await.outcome(),
            "500 4000 kon-argument-invalid"
        );
    }
}

//! Which key each generation of Konnektor uses.

use mock_ti_admin_api::KeyType::{self, Ecc, Rsa};
use mock_ti_protocol::cms::SignedData;
use mock_ti_protocol::soap::ns;
use mock_ti_protocol::x509::Certificate;

use crate::support::requests::*;
use crate::support::{Caller, Reply};

async fn device(default: KeyType, keys: &[KeyType]) -> Caller {
    let caller = Caller::new().await;
    caller
        .configure(|settings| settings.default_key_type = default)
        .await;
    caller
        .change_card("hba-arzt", |card| card.profile.key_types = keys.to_vec())
        .await;
    caller
}

/// The key that `is_ecc` finds in the answer, with the findings; or the refusal.
fn used(reply: &Reply, is_ecc: impl Fn(&Reply) -> bool) -> String {
    match reply.outcome().strip_prefix("200") {
        Some(findings) => format!("{}{findings}", if is_ecc(reply) { "ECC" } else { "RSA" }),
        None => reply.outcome(),
    }
}

#[tokio::test]
async fn the_key_follows_from_the_device_the_card_and_the_request() {
    let is_ec = |certificate: Certificate| certificate.public_key().as_ec().is_some();
    let mut table = String::new();
    for (default, product_type) in [(Ecc, 6), (Rsa, 5)] {
        for keys in [&[Ecc, Rsa][..], &[Ecc], &[Rsa]] {
            let caller = device(default, keys).await;
            for (job, crypt, signature_type) in [
                ("AAA-000", "", ""),
                ("AAA-001", "ECC", ns::SIGNATURE_ECDSA),
                ("AAA-002", "RSA", ns::SIGNATURE_RSA),
            ] {
                let read = caller
                    .call(read_certificates("hba_1", &["C.AUT"], crypt))
                    .await;
                let hashed = caller
                    .call(authenticate("hba_1", &[1; 32], signature_type, ""))
                    .await;
                let request = sign("hba_1", job, 1).replace("RSA_ECC", crypt);
                let signed = caller
                    .call(request.replace("<SIG:Crypt></SIG:Crypt>", ""))
                    .await;
                table += &format!(
                    "type {product_type}, card {keys:?}, asked {crypt:?}: read {} | hash {} | document {}\n",
                    used(&read, |it| is_ec(
                        Certificate::from_der(&it.bytes("X509Certificate")).unwrap()
                    )),
                    used(&hashed, |it| it.body().contains(ns::SIGNATURE_ECDSA)),
                    used(&signed, |it| {
                        let cms = SignedData::parse(&it.bytes("Base64Signature")).unwrap();
                        is_ec(cms.verify(None).unwrap().certificate)
                    }),
                );
            }
        }
    }
    insta::assert_snapshot!(table);
}

#[tokio::test]
async fn only_product_type_5_reads_the_options_of_external_authenticate() {
    let (current, older) = (
        device(Ecc, &[Ecc, Rsa]).await,
        device(Rsa, &[Ecc, Rsa]).await,
    );
    for (request, on_current, on_older) in [
        (
            authenticate("hba_1", &[1; 48], ns::SIGNATURE_RSA, "RSASSA-PKCS1-v1_5"),
            "500 4000 kon-argument-invalid kon-rsa-assumed",
            "200",
        ),
        (
            authenticate("hba_1", &[1; 32], "urn:other", ""),
            "200 kon-argument-invalid",
            "500 4111 kon-argument-invalid",
        ),
    ] {
        assert_eq!(current.call(&request).await.outcome(), on_current);
        assert_eq!(older.call(&request).await.outcome(), on_older);
    }
}

#[tokio::test]
async fn a_device_shows_its_product_type_and_a_card_its_generation() {
    for (default, version, is_current, objects) in
        [(Ecc, "6.0.0", true, "8"), (Rsa, "5.1.0", false, "3")]
    {
        let caller = device(default, &[default]).await;
        let directory = caller.directory().await;
        let card = caller
            .call(operation("EVT:GetResourceInformation", &handle("hba_1")))
            .await;
        let request = caller.request(&pin("GetPinStatus", "hba_1", "PIN.CH"));
        let body = str::from_utf8(&request.body)
            .unwrap()
            .replace(ns::CARD.uri, ns::CARD_8_2.uri);
        let in_8_2 = caller
            .send(mock_ti_runtime::Request {
                body: body.into(),
                ..request
            })
            .await;

        assert_eq!(directory.text("ProductTypeVersion"), version);
        assert_eq!(directory.body().contains(r#"Version="7.5.7""#), is_current);
        assert_eq!(in_8_2.response.status() == 200, is_current);
        assert_eq!(card.texts("Minor")[1], objects);
    }
}

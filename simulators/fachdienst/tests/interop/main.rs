//! The Fachdienst against resources that others published, and its signatures against OpenSSL.

#![allow(clippy::unwrap_used, reason = "the helpers are test code too")]

mod prescriptions;

use std::path::{Path, PathBuf};

use mock_ti_certs::ServiceKey;
use mock_ti_fhir::{Element, Format};
use mock_ti_protocol::inner_http::{Request, Response};
use mock_ti_protocol::jose::SigningInput;
use mock_ti_protocol::vau::{self, ReturnAddress};
use mock_ti_runtime::testing::{BASE_URL, TestSandbox, request};
use serde_json::json;

/// A file or folder of the shared data, which lies beside the workspace.
fn shared(path: &str) -> PathBuf {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data/fachdienst");
    data.join(path)
}

/// Sends a `POST` through the VAU as a card, and returns the inner status and resource.
async fn post(ti: &TestSandbox, card: &str, target: &str, body: &[u8]) -> (u16, Element) {
    let sandbox = ti.load().await;
    let (card, now) = (
        &sandbox.card(card).unwrap().profile,
        sandbox.now().as_second(),
    );
    let claims = json!({
        "iss": BASE_URL, "sub": card.id, "aud": sandbox.settings().environment.audience(),
        "acr": "gematik-ehealth-loa-high", "client_id": "gematikTestPs", "jti": "1",
        "professionOID": card.profession_oid, "idNummer": card.id_nummer(),
        "organizationName": card.name, "given_name": null, "family_name": null,
        "iat": now, "exp": now + 300,
    });
    let token = SigningInput::of_claims(&json!({"alg": "BP256R1", "typ": "at+JWT"}), &claims)
        .sign(&sandbox.service_key(ServiceKey::IdpSignature).key);
    let inner = Request::new("POST", target)
        .with_header("Authorization", format!("Bearer {token}"))
        .with_body(
            Format::sniff(body).unwrap_or(Format::Xml).media_type(),
            body,
        );

    let (address, key) = (
        ReturnAddress::random(),
        sandbox.service_key(ServiceKey::Vau),
    );
    let key = key.certificate.public_key().as_ec().unwrap();
    let sealed = vau::encrypt(key, &address.plaintext(&token, &inner.to_bytes()));
    let outer = request(
        "POST",
        "/VAU/0",
        &[("content-type", vau::MEDIA_TYPE)],
        sealed,
    );
    let delivery = Box::pin(ti.ask(&mock_ti_fachdienst::SIMULATOR, outer)).await;
    let answer =
        Response::parse(&address.open(delivery.response.unwrap().body()).unwrap()).unwrap();
    (
        answer.status,
        Element::parse(&answer.body).unwrap_or_default(),
    )
}

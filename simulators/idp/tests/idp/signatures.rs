//! Mistakes in the JWS that the card signs.

use std::sync::Arc;

use mock_ti_admin_api::{KeyType, Service};
use mock_ti_certs::Purpose;
use mock_ti_protocol::crypto::{EcSignature, HashAlgorithm, sha1, sha256};
use mock_ti_protocol::encoding::{base64, base64url, from_base64url};
use mock_ti_protocol::jose::{self, SigningInput};
use mock_ti_protocol::x509::Identity;
use mock_ti_runtime::{Exchange, Issued, IssuedKind, Outcome, SignedHash};
use serde_json::{Value, json};

use crate::client::*;

/// A login that has got as far as signing.
struct Attempt {
    client: Client,
    challenge: String,
    ecc: Arc<Identity>,
    rsa: Arc<Identity>,
}

impl Attempt {
    async fn new() -> Self {
        let client = Client::new().await;
        Self {
            challenge: client.challenge(&[]).await,
            ecc: client.card(PRACTICE).await,
            rsa: client.identity(PRACTICE, Purpose::Aut, KeyType::Rsa).await,
            client,
        }
    }

    fn input(&self, card: &Identity, members: Value) -> SigningInput {
        card_input(card, &self.challenge, &members)
    }

    fn ecdsa(&self, hash: &[u8; 32], wanted: fn(&EcSignature) -> bool) -> EcSignature {
        self.ecc.key.as_ec().unwrap().sign_hash_where(hash, &wanted)
    }

    async fn submit(&self, signed: String) -> Answer {
        self.client
            .submit(&self.client.encrypt(&self.challenge, &signed))
            .await
    }

    /// Enters a signature in the ledger, as ExternalAuthenticate does.
    async fn record(&self, hash: [u8; 32], signature: EcSignature) {
        let record = async |exchange: &Exchange| {
            let (hash, signature) = (hex::encode(hash), hex::encode(signature.to_der()));
            let signed = SignedHash {
                hash,
                signature,
                key_type: KeyType::Ecc,
                pkcs1: false,
            };
            exchange.card(PRACTICE);
            exchange.issue(Issued::new(IssuedKind::SignedHash, &signed.hash).with(&signed));
            Outcome::HangUp
        };
        self.client
            .ti
            .send(
                Service::Konnektor,
                self.client.request("POST", "/", ""),
                record,
            )
            .await;
    }
}

#[tokio::test]
async fn wrong_encodings_of_an_ecdsa_signature_are_named() {
    let attempt = Attempt::new().await;
    let input = attempt.input(&attempt.ecc, json!({}));
    let signature = attempt.ecdsa(&input.hash(), |it| it.r[0] == 0 && it.s[0] >= 0x80);
    let EcSignature { r, s } = signature;
    assert_eq!(
        attempt
            .submit(input.with_signature(&signature.to_raw()))
            .await
            .status(),
        302
    );
    for (sent, id, detail) in [
        (signature.to_der(), "signature-der", "DER sequence"),
        ([&r[1..], &s].concat(), "signature-rs-width", "63 bytes"),
        (
            [&r[..], &[0], &s].concat(),
            "signature-rs-width",
            "65 bytes",
        ),
        (
            [&r[1..], &[0], &s].concat(),
            "signature-rs-width",
            "64 bytes",
        ),
        (
            base64(signature.to_der()).into_bytes(),
            "signature-invalid",
            "still in base64",
        ),
        ([s, r].concat(), "signature-invalid", "swapped"),
        (
            r.iter().rev().chain(s.iter().rev()).copied().collect(),
            "signature-invalid",
            "little-endian",
        ),
        (
            signature.to_raw().into_iter().rev().collect(),
            "signature-invalid",
            "reverse order",
        ),
        (
            hex::encode(signature.to_raw()).into_bytes(),
            "signature-invalid",
            "in hex inside",
        ),
        (
            from_base64url(hex::encode(signature.to_raw())).unwrap(),
            "signature-invalid",
            "hex instead",
        ),
        (
            input.hash().to_vec(),
            "signature-invalid",
            "hash to be signed was sent",
        ),
        ([r, r].concat(), "signature-invalid", "does not verify"),
    ] {
        attempt
            .submit(input.with_signature(&sent))
            .await
            .refused(&format!("400 2013 idp-{id}"), detail);
    }
}

#[tokio::test]
async fn the_cards_record_proves_what_arithmetic_cannot() {
    let attempt = Attempt::new().await;
    let input = attempt.input(&attempt.ecc, json!({}));
    let signature = attempt.ecdsa(&input.hash(), |it| {
        it.r[0] == 0 && it.r[1] < 0x80 && it.s[0] < 0x80
    });
    // Copying from fixed places in the DER form loses digits when r is short.
    let der = signature.to_der();
    let copied = input.with_signature(&[&der[4..36], &der[38..], &[0]].concat());
    attempt
        .submit(copied.clone())
        .await
        .refused("400 2013 idp-signature-invalid", "does not verify");
    attempt.record(input.hash(), signature).await;
    attempt
        .submit(copied)
        .await
        .refused("400 2013 idp-signature-rs-width", &hex::encode(signature.r));

    let mut damaged = signature.to_raw();
    damaged[63] ^= 1;
    attempt
        .submit(input.with_signature(&damaged))
        .await
        .refused("400 2013 idp-signature-invalid", "not the one it returned");

    let changed = attempt.input(&attempt.ecc, json!({"kid": "added later"}));
    let answer = attempt
        .submit(changed.with_signature(&signature.to_raw()))
        .await;
    answer.refused("400 2013 idp-hash-wrong-input", &hex::encode(input.hash()));
}

#[tokio::test]
async fn wrong_hashes_are_named() {
    let attempt = Attempt::new().await;
    let input = attempt.input(&attempt.ecc, json!({}));
    let (payload, text) = (jose::nest(&attempt.challenge), hex::encode(input.hash()));
    for (hash, id, detail) in [
        (
            sha256(base64url(&payload).as_bytes()),
            "wrong-input",
            "payload's base64url",
        ),
        (sha256(&payload), "wrong-input", "decoded payload"),
        (
            sha256(format!("{}\n", input.as_str()).as_bytes()),
            "wrong-input",
            "line break",
        ),
        (
            sha256(
                &input
                    .as_str()
                    .bytes()
                    .flat_map(|byte| [byte, 0])
                    .collect::<Vec<_>>(),
            ),
            "wrong-input",
            "UTF-16",
        ),
        (
            sha256(attempt.challenge.as_bytes()),
            "wrong-input",
            "bare challenge",
        ),
        (sha256(&input.hash()), "encoded-twice", "hash of the hash"),
        (sha256(text.as_bytes()), "encoded-twice", "hash of the hash"),
        (
            *text.as_bytes().first_chunk().unwrap(),
            "encoded-twice",
            "as text",
        ),
    ] {
        let signed = input.with_signature(&attempt.ecdsa(&hash, |_| true).to_raw());
        attempt
            .submit(signed)
            .await
            .refused(&format!("400 2013 idp-hash-{id}"), detail);
    }
    let input = attempt.input(&attempt.rsa, json!({}));
    let twice = attempt
        .rsa
        .key
        .as_rsa()
        .unwrap()
        .sign_pss(&sha256(&input.hash()));
    attempt
        .submit(input.with_signature(&twice))
        .await
        .refused("400 2013 idp-hash-encoded-twice", "hash of the hash");
}

#[tokio::test]
async fn another_hash_function_is_named() {
    let attempt = Attempt::new().await;
    let input = attempt.input(&attempt.ecc, json!({}));
    let text = input.as_str().as_bytes();
    for (name, hash) in [
        ("SHA-1", [&[0; 12][..], &sha1(text)].concat()),
        ("SHA-512", HashAlgorithm::Sha512.digest(text)),
    ] {
        let signature = attempt.ecdsa(hash.first_chunk().unwrap(), |_| true);
        let answer = attempt
            .submit(input.with_signature(&signature.to_raw()))
            .await;
        answer.refused("400 2013 idp-signature-invalid", name);
    }
}

#[tokio::test]
async fn pkcs1_is_named_under_either_label() {
    let attempt = Attempt::new().await;
    for (alg, code) in [("PS256", 2013), ("RS256", 2003)] {
        let input = attempt.input(&attempt.rsa, json!({"alg": alg}));
        let signature = attempt
            .rsa
            .key
            .as_rsa()
            .unwrap()
            .sign_pkcs1(HashAlgorithm::Sha256, &input.hash());
        let answer = attempt
            .submit(input.with_signature(&signature.unwrap()))
            .await;
        answer.refused(&format!("400 {code} idp-pkcs1-not-pss"), "PKCS#1 v1.5");
    }
}

#[tokio::test]
async fn wrong_headers_are_named() {
    let attempt = Attempt::new().await;
    for (members, verdict, detail) in [
        (
            json!({"alg": "ES256"}),
            "2003 idp-alg-es256",
            "valid one on brainpoolP256r1",
        ),
        (
            json!({"alg": "HS256"}),
            "2003 idp-signature-invalid",
            "\"HS256\"",
        ),
        (
            json!({"alg": "none"}),
            "2001 idp-signature-invalid",
            "unsigned",
        ),
        (
            json!({"alg": "PS256"}),
            "2013 idp-signature-invalid",
            "signs as BP256R1",
        ),
        (
            json!({"cty": "JWT"}),
            "2030 idp-cty-not-njwt",
            "the card's JWS",
        ),
    ] {
        let signed = attempt.input(&attempt.ecc, members).sign(&attempt.ecc.key);
        attempt
            .submit(signed)
            .await
            .refused(&format!("400 {verdict}"), detail);
    }
    let unproven = attempt
        .input(&attempt.ecc, json!({"alg": "ES256"}))
        .with_signature(&[1; 64]);
    attempt
        .submit(unproven)
        .await
        .refused("400 2003 idp-signature-invalid", "ES256");
}

#[tokio::test]
async fn the_key_that_really_signed_is_named() {
    let attempt = Attempt::new().await;
    let (ecc, rsa) = (&attempt.ecc, &attempt.rsa);
    let other_card = attempt.client.card("smcb-apotheke").await;
    let other_purpose = attempt
        .client
        .identity(PRACTICE, Purpose::Sig, KeyType::Ecc)
        .await;
    for (shown, signer, id, detail) in [
        (
            rsa,
            ecc,
            "key-type-mismatch",
            "by the ECC AUT key of `smcb-praxis`",
        ),
        (
            ecc,
            rsa,
            "key-type-mismatch",
            "by the RSA AUT key of `smcb-praxis`",
        ),
        (
            ecc,
            &other_card,
            "signature-invalid",
            "by the ECC AUT key of `smcb-apotheke`",
        ),
        (
            rsa,
            &other_purpose,
            "signature-invalid",
            "by the ECC OSIG key of `smcb-praxis`",
        ),
    ] {
        let signed = attempt.input(shown, json!({})).sign(&signer.key);
        attempt
            .submit(signed)
            .await
            .refused(&format!("400 2013 idp-{id}"), detail);
    }
}

//! Mistakes in the JWE around the signed challenge and the key verifier.

use mock_ti_protocol::crypto::{AesKey, EcPrivateKey, P256PrivateKey, sha256};
use mock_ti_protocol::encoding::base64url;
use mock_ti_protocol::jose::{self, concat_kdf};
use serde_json::{Value, json};

use crate::client::*;

/// A login that has got as far as encrypting.
struct Attempt {
    client: Client,
    challenge: String,
    signed: String,
    /// Its ECDH secret starts with a zero byte.
    ephemeral: EcPrivateKey,
    secret: [u8; 32],
}

impl Attempt {
    async fn new() -> Self {
        let client = Client::new().await;
        let challenge = client.challenge(&[]).await;
        let signed = sign(&*client.card(PRACTICE).await, &challenge);
        let mut keys = (0_u32..).map(|n| EcPrivateKey::derive(&n.to_be_bytes()));
        let ephemeral = keys
            .find(|key| key.agree(&client.encryption_key)[0] == 0)
            .unwrap();
        let secret = ephemeral.agree(&client.encryption_key);
        Self {
            client,
            challenge,
            signed,
            ephemeral,
            secret,
        }
    }

    fn header(&self) -> Value {
        jose::ecdh_header(self.ephemeral.public_key(), &jwe_members(&self.challenge))
    }

    async fn submit(&self, header: &Value, key: AesKey) -> Answer {
        self.client
            .submit(&jose::seal(header, &key, &jose::nest(&self.signed)))
            .await
    }

    async fn with_key(&self, key: AesKey) -> Answer {
        self.submit(&self.header(), key).await
    }

    async fn with_members(&self, members: Value) -> Answer {
        self.submit(&merged(self.header(), &members), concat_kdf(&self.secret))
            .await
    }
}

#[tokio::test]
async fn a_secret_with_a_leading_zero_must_keep_its_width() {
    let attempt = Attempt::new().await;
    let (secret, client) = (attempt.secret, &attempt.client);
    let right = attempt.with_key(concat_kdf(&secret)).await;
    assert_eq!(
        (right.status(), &right.entry.marks[..]),
        (302, &["leading-zero-secret".to_owned()][..])
    );
    for (fed, detail) in [
        (secret[1..].to_vec(), "without its leading zero"),
        ([&secret[1..], &[0]].concat(), "moved to the end"),
        ([&[0], &secret[..]].concat(), "sign byte"),
    ] {
        attempt
            .with_key(concat_kdf(&fed))
            .await
            .refused("400 2030 idp-jwe-secret-unpadded", detail);
    }
    let key_verifier = jose::seal(&attempt.header(), &concat_kdf(&secret[1..]), b"{}");
    let answer = client
        .redeem(
            &client.code().await,
            &[("key_verifier", Some(&key_verifier))],
        )
        .await;
    answer.refused("400 3021 idp-jwe-secret-unpadded", "`key_verifier`");
}

#[tokio::test]
async fn wrong_key_derivations_are_named() {
    let attempt = Attempt::new().await;
    let secret = attempt.secret;
    let derived = |info: &[u8]| sha256(&[b"\0\0\0\x01", &secret[..], info].concat());
    for (key, detail) in [
        (secret, "raw ECDH secret"),
        (sha256(&secret), "SHA-256 of the ECDH secret"),
        (
            derived(b"\0\0\0\x07ECDH-ES\0\0\0\0\0\0\0\0\0\0\x01\0"),
            "`ECDH-ES`",
        ),
        (derived(b"A256GCM\0\0\x01\0"), "without any length fields"),
        (derived(b"\0\0\0\x07A256GCM\0\0\x01\0"), "party fields"),
    ] {
        attempt
            .with_key(AesKey::Aes256(key))
            .await
            .refused("400 2030 idp-jwe-kdf-wrong", detail);
    }
    attempt
        .with_key(AesKey::Aes256([1; 32]))
        .await
        .refused("400 2030 idp-jwe-undecryptable", "another key");
}

#[tokio::test]
async fn missing_additional_data_is_located() {
    let attempt = Attempt::new().await;
    let sealed = concat_kdf(&attempt.secret).seal(&[1; 12], b"", &jose::nest(&attempt.signed));
    let (ciphertext, tag) = sealed.split_at(sealed.len() - 16);
    let header = attempt.header().to_string();
    let jwe = [header.as_bytes(), &[], &[1; 12], ciphertext, tag]
        .map(base64url)
        .join(".");
    attempt
        .client
        .submit(&jwe)
        .await
        .refused("400 2030 idp-jwe-undecryptable", "no additional data");
}

#[tokio::test]
async fn keys_in_the_wrong_place_or_order_are_named() {
    let attempt = Attempt::new().await;
    let card = attempt.client.card(PRACTICE).await;
    let (own, card) = (
        attempt.ephemeral.public_key(),
        card.certificate.public_key().as_ec().unwrap(),
    );
    let reversed = |mut number: [u8; 32]| {
        number.reverse();
        number
    };
    for (x, y, detail) in [
        (base64url(own.y()), base64url(own.x()), "swapped"),
        (
            base64url(reversed(own.x())),
            base64url(reversed(own.y())),
            "little-endian",
        ),
        (hex::encode(own.x()), hex::encode(own.y()), "in hex"),
        (
            base64url(card.x()),
            base64url(card.y()),
            "is the ECC AUT key of `smcb-praxis`",
        ),
    ] {
        let epk = json!({"epk": {"kty": "EC", "crv": "BP-256", "x": x, "y": y}});
        attempt
            .with_members(epk)
            .await
            .refused("400 2030 idp-jwe-malformed", detail);
    }
    let half = AesKey::from_slice(&concat_kdf(&attempt.secret).as_bytes()[..16]).unwrap();
    for (key, id, detail) in [
        (
            concat_kdf(&attempt.ephemeral.agree(card)),
            "wrong-key",
            "`smcb-praxis`",
        ),
        (
            concat_kdf(&reversed(attempt.secret)),
            "kdf-wrong",
            "little-endian order",
        ),
        (half, "kdf-wrong", "AES-128"),
    ] {
        attempt
            .with_key(key)
            .await
            .refused(&format!("400 2030 idp-jwe-{id}"), detail);
    }
}

#[tokio::test]
async fn a_wrong_tag_under_the_right_key_is_told_from_a_wrong_key() {
    let attempt = Attempt::new().await;
    let header = attempt.header().to_string();
    let sealed = concat_kdf(&attempt.secret).seal(
        &[1; 12],
        base64url(&header).as_bytes(),
        &jose::nest(&attempt.signed),
    );
    let (ciphertext, tag) = sealed.split_at(sealed.len() - 16);
    for (header, ciphertext, id, detail) in [
        (
            header.clone(),
            &sealed[..],
            "malformed",
            "also left at the end",
        ),
        (
            header + " ",
            ciphertext,
            "undecryptable",
            "key and IV of `signed_challenge` are right",
        ),
    ] {
        let jwe = [header.as_bytes(), &[], &[1; 12], ciphertext, tag]
            .map(base64url)
            .join(".");
        attempt
            .client
            .submit(&jwe)
            .await
            .refused(&format!("400 2030 idp-jwe-{id}"), detail);
    }
}

#[tokio::test]
async fn the_signing_key_is_not_for_encrypting() {
    let attempt = Attempt::new().await;
    let secret = attempt
        .ephemeral
        .agree(attempt.client.signing_key.as_ec().unwrap());
    attempt
        .with_key(concat_kdf(&secret))
        .await
        .refused("400 2030 idp-jwe-wrong-key", "puk_idp_sig");
}

#[tokio::test]
async fn wrong_headers_are_named() {
    let attempt = Attempt::new().await;
    let exp = claims(&attempt.challenge)["exp"].as_i64().unwrap();
    let epk = |members| json!({"epk": merged(attempt.header()["epk"].clone(), &members)});
    let nist = P256PrivateKey::derive(b"ephemeral");
    let nist = json!({"crv": "P-256", "x": base64url(nist.public_key().x()), "y": base64url(nist.public_key().y())});
    for (members, verdict, detail) in [
        (
            json!({"exp": null}),
            "2031 idp-jwe-exp-wrong",
            "`exp` is missing",
        ),
        (
            json!({"exp": exp.to_string()}),
            "2031 idp-jwe-exp-wrong",
            "`exp` is \"",
        ),
        (
            json!({"exp": exp + 120}),
            "2030 idp-jwe-exp-wrong",
            "120 s apart",
        ),
        (
            json!({"exp": exp * 1000}),
            "2030 idp-jwe-exp-wrong",
            "milliseconds",
        ),
        (
            json!({"exp": 180}),
            "2032 idp-jwe-exp-wrong",
            "`exp` is 180",
        ),
        (json!({"exp": i64::MIN}), "2032 idp-jwe-exp-wrong", "apart"),
        (
            json!({"cty": "JWT"}),
            "2030 idp-cty-not-njwt",
            "the JWE, `cty` is \"JWT\"",
        ),
        (
            json!({"cty": null}),
            "2030 idp-cty-not-njwt",
            "`cty` is missing",
        ),
        (
            epk(json!({"crv": "brainpoolP256r1"})),
            "2030 idp-jwe-epk-wrong",
            "on the right curve",
        ),
        (epk(nist), "2030 idp-jwe-epk-wrong", "a point on P-256"),
        (
            epk(json!({"y": base64url([1; 32])})),
            "2030 idp-jwe-malformed",
            "not on the curve",
        ),
        (
            json!({"epk": null}),
            "2030 idp-jwe-malformed",
            "`epk` is missing",
        ),
        (
            json!({"alg": "ECDH-ES+A256KW"}),
            "2030 idp-jwe-malformed",
            "must be ECDH-ES",
        ),
        (json!({"apv": "SURQ"}), "2030 idp-jwe-malformed", "`apv`"),
        // Production looks at `exp` first, then at `epk`, then at `cty`.
        (
            json!({"exp": null, "cty": null}),
            "2031 idp-jwe-exp-wrong",
            "`exp`",
        ),
        (
            json!({"epk": null, "cty": null}),
            "2030 idp-jwe-malformed",
            "`epk`",
        ),
    ] {
        attempt
            .with_members(members)
            .await
            .refused(&format!("400 {verdict}"), detail);
    }
}

#[tokio::test]
async fn wrong_nesting_is_located() {
    let Attempt {
        client,
        challenge,
        signed,
        ..
    } = Attempt::new().await;
    client
        .submit(&signed)
        .await
        .refused("400 2030 idp-jwe-malformed", "no JWE but a JWS");
    let bare = jose::encrypt_to(
        &client.encryption_key,
        &jwe_members(&challenge),
        signed.as_bytes(),
    );
    client
        .submit(&bare)
        .await
        .refused("400 2030 idp-jws-malformed", "bare JWS");
    let unsigned = client.encrypt(&challenge, &challenge);
    client
        .submit(&unsigned)
        .await
        .refused("400 2030 idp-jws-malformed", "It is the challenge");
}

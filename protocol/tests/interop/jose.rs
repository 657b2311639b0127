//! JOSE against tokens and keys of the production IDP, of gematik's reference server and of a real card.

use mock_ti_protocol::crypto::PublicKey;
use mock_ti_protocol::jose::{self, Error, Jwe, Jws, Object};
use mock_ti_protocol::x509::Certificate;

fn text(file: &str) -> String {
    String::from_utf8(crate::shared_data(&format!("idp/{file}"))).expect("the file is text")
}

fn object(file: &str) -> Object {
    serde_json::from_str(&text(file)).expect("the file is a JSON object")
}

fn key_in_x5c(holder: &Object) -> PublicKey {
    let der = jose::x5c_certificate(holder).expect("there is one certificate");
    let certificate = Certificate::from_der(&der).expect("the certificate parses");
    certificate.public_key().clone()
}

fn verify_with_own_certificate(token: &str) -> Result<(), Error> {
    let jws = Jws::parse(token)?;
    jws.verify(&key_in_x5c(jws.header()))
}

#[test]
fn the_real_discovery_document_verifies_and_the_forged_one_does_not() {
    assert_eq!(
        verify_with_own_certificate(&text("rise-ru-discovery.jwt")),
        Ok(())
    );
    assert!(verify_with_own_certificate(&text("rise-ru-discovery-forged.jwt")).is_err());
}

#[test]
fn the_signature_of_an_rsa_card_verifies() {
    assert_eq!(
        verify_with_own_certificate(&text("signed-challenge-ps256.jwt")),
        Ok(())
    );
}

#[test]
fn production_tokens_verify_only_in_their_own_environment() {
    let [ru, tu] = ["rise-ru-idp-sig.crt", "rise-tu-idp-sig.crt"]
        .map(|file| Certificate::from_pem(&text(file)).unwrap());
    let challenge = object("rise-ru-challenge-response.json")["challenge"]
        .as_str()
        .unwrap()
        .to_owned();
    for (token, own, other) in [
        (challenge, &ru, &tu),
        (text("rise-ru-access-token.jwt"), &ru, &tu),
        (text("rise-tu-id-token.jwt"), &tu, &ru),
    ] {
        let jws = Jws::parse(&token).unwrap();
        assert_eq!(jws.verify(own.public_key()), Ok(()));
        assert_eq!(jws.verify(other.public_key()), Err(Error::Signature));
    }
}

#[test]
fn we_write_a_key_as_production_does() {
    let published = object("rise-ru-puk-idp-enc.json");
    let written = jose::jwk(&jose::jwk_public_key(&published).unwrap());
    assert!(
        written
            .iter()
            .all(|(name, value)| published[name] == *value)
    );
}

#[test]
fn a_login_at_the_reference_server_reads_with_its_33_byte_coordinates() {
    let (flow, keys) = (object("ref-flow-egk.json"), object("ref-jwks-33-byte.json"));
    let token = |name: &str| flow[name].as_str().unwrap();
    let signing = keys["keys"][0].as_object().unwrap();
    let key = PublicKey::Ec(jose::jwk_public_key(signing).unwrap());
    assert_eq!(key, key_in_x5c(signing));
    for name in ["challenge", "code", "ssotoken", "id_token", "access_token"] {
        assert_eq!(
            Jws::parse(token(name)).unwrap().verify(&key),
            Ok(()),
            "{name}"
        );
    }

    assert_eq!(
        verify_with_own_certificate(token("signed_challenge_jws")),
        Ok(())
    );
    let card = Jws::parse(token("signed_challenge_jws")).unwrap();
    assert_eq!(jose::unnest(card.payload()).unwrap(), token("challenge"));

    let challenge = Jws::parse(token("challenge")).unwrap().claims().unwrap();
    assert_eq!(
        Jwe::parse(token("signed_challenge_jwe")).unwrap().exp(),
        challenge["exp"].as_i64()
    );
    for name in ["signed_challenge_jwe", "key_verifier_jwe"] {
        let jwe = Jwe::parse(token(name)).unwrap();
        assert_eq!(
            jwe.check_algorithms("ECDH-ES")
                .and(jwe.ephemeral_key())
                .err(),
            None
        );
    }
}

//! The login, with every token written or read by josekit.

use josekit::jwe::{self, Dir, JweHeader};
use josekit::jws::{self, JwsHeader, JwsSigner, PS256};
use josekit::{JoseError, jwt};
use openssl::pkey::PKey;
use openssl::sha::sha256;
use openssl::x509::X509;
use serde_json::{Value, json};
use ureq::Body;
use ureq::http::Response;

use crate::Result;
use crate::brainpool::{BrainpoolKey, encode};
use crate::container::Ti;

const CLIENT: [(&str, &str); 2] = [
    ("client_id", "gematikTestPs"),
    ("redirect_uri", "http://test-ps.gematik.de/erezept"),
];
const CODE_VERIFIER: &str = "a-code-verifier-has-at-least-forty-three-characters";
const TOKEN_KEY: [u8; 32] = *b"the IDP encrypts tokens for this";

struct Idp {
    ti: Ti,
    discovery: Value,
    signing_key: BrainpoolKey,
    encryption_key: BrainpoolKey,
}

impl Idp {
    fn start() -> Result<Self> {
        let ti = Ti::start(&[])?;
        let document = ti.get(&format!("{}/.well-known/openid-configuration", ti.url))?;
        let header = jwt::decode_header(&document)?;
        let discovery = verify(
            &document,
            &BrainpoolKey::from_x5c(header.claim("x5c").ok_or("no x5c")?)?,
        )?;
        let key = |claim: &str| BrainpoolKey::from_jwk(&ti.get_json(text(&discovery[claim]))?);
        let (signing_key, encryption_key) = (key("uri_puk_idp_sig")?, key("uri_puk_idp_enc")?);
        Ok(Self {
            ti,
            discovery,
            signing_key,
            encryption_key,
        })
    }

    /// The card's RSA certificate in DER, and a signer with its key.
    fn identity(&self, card: &str) -> Result<(Vec<u8>, impl JwsSigner)> {
        let pem = self.ti.get(&format!(
            "{}/_admin/cards/{card}/aut.pem?key=rsa",
            self.ti.url
        ))?;
        let key = PKey::private_key_from_pem(pem.as_bytes())?.private_key_to_der()?;
        Ok((
            X509::from_pem(pem.as_bytes())?.to_der()?,
            PS256.signer_from_der(key)?,
        ))
    }

    /// Fetches a challenge, signs it and hands it in.
    fn authenticate(&self, certificate: &[u8], signer: &dyn JwsSigner) -> Result<Response<Body>> {
        let endpoint = text(&self.discovery["authorization_endpoint"]);
        let mut answer = (self.ti.http.get(endpoint).query_pairs(CLIENT))
            .query_pairs([
                ("response_type", "code"),
                ("scope", "openid e-rezept"),
                ("state", "our-state"),
                ("nonce", "our-nonce"),
                ("code_challenge", &encode(&sha256(CODE_VERIFIER.as_bytes()))),
                ("code_challenge_method", "S256"),
            ])
            .call()?;
        let challenge = &json_of(&mut answer)?["challenge"];
        let expiry = &verify(text(challenge), &self.signing_key)?["exp"];

        let mut header = JwsHeader::new();
        header.set_token_type("JWT");
        header.set_content_type("NJWT");
        header.set_x509_certificate_chain(&vec![certificate]);
        let signed = jws::serialize_compact(
            json!({"njwt": challenge}).to_string().as_bytes(),
            &header,
            signer,
        )?;
        let sealed = self.encrypt(
            json!({"cty": "NJWT", "exp": expiry}),
            json!({"njwt": signed}),
        )?;
        Ok(self
            .ti
            .http
            .post(endpoint)
            .send_form([("signed_challenge", sealed)])?)
    }

    fn redeem(&self, code: &str) -> Result<Value> {
        let secrets = json!({"token_key": encode(&TOKEN_KEY), "code_verifier": CODE_VERIFIER});
        let key_verifier = self.encrypt(json!({"cty": "JSON"}), secrets)?;
        let form = [
            ("grant_type", "authorization_code"),
            ("code", code),
            ("key_verifier", &key_verifier),
        ];
        let request = self.ti.http.post(text(&self.discovery["token_endpoint"]));
        json_of(&mut request.send_form(form.into_iter().chain(CLIENT))?)
    }

    fn encrypt(&self, header: Value, payload: Value) -> Result<String> {
        let mut header =
            JweHeader::from_map(serde_json::from_value::<josekit::Map<_, _>>(header)?)?;
        header.set_content_encryption("A256GCM");
        Ok(jwe::serialize_compact(
            payload.to_string().as_bytes(),
            &header,
            &self.encryption_key,
        )?)
    }
}

fn verify(token: &str, key: &BrainpoolKey) -> Result<Value> {
    Ok(serde_json::from_slice(
        &jws::deserialize_compact(token, key)?.0,
    )?)
}

fn decrypt(token: &Value) -> Result<String> {
    let (payload, header) =
        jwe::deserialize_compact(text(token), &Dir.decrypter_from_bytes(TOKEN_KEY)?)?;
    assert_eq!(header.content_encryption(), Some("A256GCM"));
    Ok(text(&serde_json::from_slice::<Value>(&payload)?["njwt"]).to_owned())
}

fn json_of(response: &mut Response<Body>) -> Result<Value> {
    Ok(serde_json::from_str(
        &response.body_mut().read_to_string()?,
    )?)
}

#[track_caller]
fn text(value: &Value) -> &str {
    value.as_str().expect("the member is there, and a string")
}

#[test]
fn josekit_logs_in_and_reads_the_tokens() -> Result {
    let idp = Idp::start()?;
    let (certificate, signer) = idp.identity("smcb-praxis")?;

    let mut redirect = idp.authenticate(&certificate, &signer)?;
    assert_eq!(
        redirect.status(),
        302,
        "{}",
        redirect.body_mut().read_to_string()?
    );
    let mut parameters = redirect.headers()["Location"].to_str()?.split(['?', '&']);
    let tokens = idp.redeem(
        parameters
            .find_map(|it| it.strip_prefix("code="))
            .ok_or("no code")?,
    )?;

    let (access_token, id_token) = (
        decrypt(&tokens["access_token"])?,
        decrypt(&tokens["id_token"])?,
    );
    assert_eq!(
        verify(&access_token, &idp.signing_key)?["professionOID"],
        "1.2.276.0.76.4.50"
    );
    assert_eq!(verify(&id_token, &idp.signing_key)?["nonce"], "our-nonce");
    let under_another_key = jws::deserialize_compact(&access_token, &idp.encryption_key);
    assert!(matches!(
        under_another_key,
        Err(JoseError::InvalidSignature(_))
    ));
    Ok(())
}

#[test]
fn a_signature_by_another_card_is_refused() -> Result {
    let idp = Idp::start()?;
    let ((certificate, _), (_, signer)) =
        (idp.identity("smcb-praxis")?, idp.identity("smcb-apotheke")?);

    let mut refusal = idp.authenticate(&certificate, &signer)?;

    assert_eq!(refusal.status(), 400);
    assert_eq!(json_of(&mut refusal)?["gematik_code"], "2013");
    Ok(())
}

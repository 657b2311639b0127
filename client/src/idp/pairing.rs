//! Device pairing: the phone's key, its registration, and the login with it.

use http::Method;
use jiff::Timestamp;
use mock_ti_protocol::crypto::{self, P256PrivateKey, PrivateKey};
use mock_ti_protocol::encoding::base64url;
use mock_ti_protocol::jose::{self, Jws, Object, SigningInput};
use mock_ti_protocol::x509::{Certificate, Identity};
use serde_json::{Value, json};

use super::{Discovery, FORM, Tokens, Wire, expect, json, objects, seconds, text};
use crate::http::{Response, form};
use crate::{Error, Result};

const VERSION: &str = "1.0";
const PRODUCT: &str = "mock-ti";

/// A patient's phone, with the key that logs in once the eGK has signed for it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Device {
    /// What the list of pairings calls it.
    pub name: String,
    /// Names the key at the IDP: 32 bytes in base64url.
    pub key_identifier: String,
    /// On P-256.
    pub key: PrivateKey,
    /// How the phone checks its user. The tokens repeat this.
    pub amr: Vec<String>,
}

/// A device that the IDP has registered for a patient.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pairing {
    pub name: String,
    pub key_identifier: String,
    pub created: Timestamp,
}

/// The calls to `uri_pair`, with a token for the scope `pairing`.
pub(crate) struct Pairings<'a> {
    pub wire: Wire<'a>,
    pub discovery: &'a Discovery,
    pub tokens: &'a Tokens,
}

impl Device {
    /// A phone with a new key, which checks its user by fingerprint.
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            key_identifier: base64url(crypto::random::<32>()),
            key: PrivateKey::P256(P256PrivateKey::random()),
            amr: ["mfa", "hwk", "generic-biometric"]
                .map(str::to_owned)
                .into(),
        }
    }

    /// Signs a challenge, for the patient with this certificate.
    pub(super) fn sign(&self, challenge: &str, egk: &Certificate) -> String {
        let data = json!({
            "authentication_data_version": VERSION,
            "challenge_token": challenge,
            "auth_cert": base64url(egk.der()),
            "key_identifier": self.key_identifier,
            "device_information": self.information(),
            "amr": self.amr,
        });
        SigningInput::of_claims(&json!({"alg": "ES256", "typ": "JWT"}), &data).sign(&self.key)
    }

    fn registration(&self, egk: &Identity) -> Value {
        let certificate = &egk.certificate;
        let data = json!({
            "pairing_data_version": VERSION,
            "se_subject_public_key_info": base64url(self.key.public_key().to_spki_der()),
            "key_identifier": self.key_identifier,
            "product": PRODUCT,
            "serialnumber": certificate.serial_decimal(),
            "issuer": base64url(certificate.issuer_der()),
            "not_after": certificate.not_after().as_second(),
            "auth_cert_subject_public_key_info": base64url(certificate.public_key().to_spki_der()),
        });
        let header =
            json!({"alg": jose::Algorithm::for_key(certificate.public_key()).name(), "typ": "JWT"});
        json!({
            "registration_data_version": VERSION,
            "signed_pairing_data": SigningInput::of_claims(&header, &data).sign(&egk.key),
            "auth_cert": base64url(certificate.der()),
            "device_information": self.information(),
        })
    }

    fn information(&self) -> Value {
        json!({
            "device_information_data_version": VERSION,
            "name": self.name,
            "device_type": {
                "device_type_data_version": VERSION,
                "manufacturer": PRODUCT,
                "product": PRODUCT,
                "model": "virtual phone",
                "os": PRODUCT,
                "os_version": env!("CARGO_PKG_VERSION"),
            },
        })
    }
}

impl Pairing {
    fn of(entry: &Object) -> Result<Self> {
        let data = Jws::parse(text(entry, "signed_pairing_data")?)
            .and_then(|signed| signed.claims())
            .map_err(|error| Error::malformed("signed_pairing_data", error))?;
        Ok(Self {
            name: text(entry, "name")?.to_owned(),
            key_identifier: text(&data, "key_identifier")?.to_owned(),
            created: seconds(entry, "creation_time")?,
        })
    }
}

impl Pairings<'_> {
    pub async fn register(&self, device: &Device, egk: &Identity) -> Result<Pairing> {
        let (key, members) = (
            &self.discovery.encryption_key,
            json!({"cty": "JSON", "typ": "JWT"}),
        );
        let encrypted = jose::encrypt_to(
            key,
            &members,
            device.registration(egk).to_string().as_bytes(),
        );
        let body = form([("encrypted_registration_data", &*encrypted)]);
        let answer = expect(200, self.send(Method::POST, "", body).await?)?;
        Pairing::of(&json(&answer, "the pairing")?)
    }

    pub async fn list(&self) -> Result<Vec<Pairing>> {
        let answer = expect(200, self.send(Method::GET, "", String::new()).await?)?;
        let answer = json(&answer, "the list of pairings")?;
        objects(&answer, "pairing_entries")?
            .map(Pairing::of)
            .collect()
    }

    pub async fn delete(&self, key_identifier: &str) -> Result<()> {
        let segment: String = form_urlencoded::byte_serialize(key_identifier.as_bytes()).collect();
        let answer = self
            .send(Method::DELETE, &format!("/{segment}"), String::new())
            .await?;
        expect(204, answer).map(drop)
    }

    async fn send(&self, method: Method, path: &str, body: String) -> Result<Response> {
        let members = json!({"cty": "NJWT", "exp": self.tokens.access_claims.get("exp")});
        let token = jose::nest(&self.tokens.access_token);
        let bearer = format!(
            "Bearer {}",
            jose::encrypt_to(&self.discovery.encryption_key, &members, &token)
        );
        let mut headers = vec![
            ("User-Agent", self.wire.user_agent),
            ("Authorization", &bearer),
        ];
        headers.extend((!body.is_empty()).then_some(("Content-Type", FORM)));
        let url = format!("{}{path}", self.discovery.endpoint("uri_pair")?);
        self.wire
            .http
            .send(method, &url, &headers, body.into_bytes())
            .await
    }
}

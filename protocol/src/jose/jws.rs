//! Signed tokens in the compact form (RFC 7515).

use serde_json::Value;

use super::{Error, Object, decode, parse_object, split, wrong_member, x5c_certificate};
use crate::crypto::{EcSignature, HashAlgorithm, PrivateKey, PublicKey, sha256};
use crate::encoding::base64url;

/// A value of `alg`. Each belongs to one type of key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Algorithm {
    /// ECDSA on brainpoolP256r1 with SHA-256.
    Bp256r1,
    /// RSASSA-PSS with SHA-256 and a salt of 32 bytes.
    Ps256,
    /// ECDSA on P-256 with SHA-256.
    Es256,
}

impl Algorithm {
    /// The algorithm that `key` signs with.
    pub fn for_key(key: &PublicKey) -> Self {
        match key {
            PublicKey::Ec(_) => Self::Bp256r1,
            PublicKey::Rsa(_) => Self::Ps256,
            PublicKey::P256(_) => Self::Es256,
        }
    }

    /// The name in a header.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bp256r1 => "BP256R1",
            Self::Ps256 => "PS256",
            Self::Es256 => "ES256",
        }
    }
}

/// The text `header.payload` that a signature covers.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SigningInput(String);

impl SigningInput {
    /// Encodes a header and a payload. The header is written as given, so it must name the `alg`.
    pub fn new(header: &Value, payload: &[u8]) -> Self {
        Self(format!(
            "{}.{}",
            base64url(header.to_string()),
            base64url(payload)
        ))
    }

    /// Like [`new`](Self::new), with JSON claims as the payload.
    pub fn of_claims(header: &Value, claims: &Value) -> Self {
        Self::new(header, claims.to_string().as_bytes())
    }

    /// The text itself.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The SHA-256 hash, which is what a card is asked to sign.
    pub fn hash(&self) -> [u8; 32] {
        sha256(self.0.as_bytes())
    }

    /// Signs with the key's own [`Algorithm`] and returns the compact JWS.
    pub fn sign(&self, key: &PrivateKey) -> String {
        self.with_signature(&self.signature(key))
    }

    /// Signs and returns `header..signature`, for a payload that travels by itself (RFC 7515, appendix F).
    pub fn sign_detached(&self, key: &PrivateKey) -> String {
        let header = self.0.split('.').next().unwrap_or_default();
        format!("{header}..{}", base64url(self.signature(key)))
    }

    /// Returns the compact JWS with a signature that was made elsewhere. For ECDSA that must be `r‖s`.
    pub fn with_signature(&self, signature: &[u8]) -> String {
        format!("{}.{}", self.0, base64url(signature))
    }

    fn signature(&self, key: &PrivateKey) -> Vec<u8> {
        match key {
            PrivateKey::Ec(key) => key.sign_hash(&self.hash()).to_raw().into(),
            PrivateKey::P256(key) => key.sign_hash(&self.hash()).to_raw().into(),
            PrivateKey::Rsa(key) => key.sign_pss(&self.hash()),
        }
    }
}

/// A JWS that has been taken apart. Nothing in it is trustworthy until [`verify`](Self::verify) succeeds.
#[derive(Debug, Clone)]
pub struct Jws {
    input: SigningInput,
    header: Object,
    payload: Vec<u8>,
    signature: Vec<u8>,
}

impl Jws {
    /// Reads `header.payload.signature`. The signature may be empty.
    pub fn parse(compact: &str) -> Result<Self, Error> {
        let [header, payload, signature] = split("JWS", compact)?;
        Self::from_parts(header, payload, signature)
    }

    /// Reads `header..signature` and puts `payload` in the gap.
    pub fn parse_detached(compact: &str, payload: &[u8]) -> Result<Self, Error> {
        let [header, gap, signature] = split("JWS", compact)?;
        match decode("payload", gap)?.len() {
            0 => Self::from_parts(header, &base64url(payload), signature),
            actual => Err(Error::Length {
                part: "payload of a detached JWS",
                expected: 0,
                actual,
            }),
        }
    }

    /// The protected header.
    pub fn header(&self) -> &Object {
        &self.header
    }

    /// The header's `alg`, if it is a string.
    pub fn alg(&self) -> Option<&str> {
        self.header.get("alg")?.as_str()
    }

    /// The DER of the one certificate in the header's `x5c`.
    pub fn certificate(&self) -> Result<Vec<u8>, Error> {
        x5c_certificate(&self.header)
    }

    /// The decoded payload.
    pub fn payload(&self) -> &[u8] {
        &self.payload
    }

    /// Parses the payload as a JSON object.
    pub fn claims(&self) -> Result<Object, Error> {
        parse_object("payload", &self.payload)
    }

    /// The decoded signature.
    pub fn signature(&self) -> &[u8] {
        &self.signature
    }

    /// What the signature covers, exactly as received.
    pub fn signing_input(&self) -> &SigningInput {
        &self.input
    }

    /// Checks that `alg` is the key's algorithm and that the key made the signature.
    pub fn verify(&self, key: &PublicKey) -> Result<(), Error> {
        let algorithm = Algorithm::for_key(key);
        if self.alg() != Some(algorithm.name()) {
            return Err(wrong_member(
                "alg",
                algorithm.name(),
                self.header.get("alg"),
            ));
        }
        if algorithm != Algorithm::Ps256 && self.signature.len() != 64 {
            return Err(Error::Length {
                part: "signature",
                expected: 64,
                actual: self.signature.len(),
            });
        }
        self.is_signed_by(key).then_some(()).ok_or(Error::Signature)
    }

    /// Whether the key made the signature, whatever `alg` says. This is for diagnoses.
    pub fn is_signed_by(&self, key: &PublicKey) -> bool {
        self.signs_hash(key, &self.input.hash())
    }

    /// Whether the signature is the key's over `hash` in place of the signing input's. This is for diagnoses.
    pub fn signs_hash(&self, key: &PublicKey, hash: &[u8; 32]) -> bool {
        let ecdsa = EcSignature::from_raw(&self.signature);
        match key {
            PublicKey::Ec(key) => ecdsa.is_some_and(|signature| key.verify_hash(hash, &signature)),
            PublicKey::P256(key) => {
                ecdsa.is_some_and(|signature| key.verify_hash(hash, &signature))
            }
            PublicKey::Rsa(key) => key.verify_pss(HashAlgorithm::Sha256, hash, 32, &self.signature),
        }
    }

    fn from_parts(header: &str, payload: &str, signature: &str) -> Result<Self, Error> {
        Ok(Self {
            header: parse_object("header", &decode("header", header)?)?,
            payload: decode("payload", payload)?,
            signature: decode("signature", signature)?,
            input: SigningInput(format!("{header}.{payload}")),
        })
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::crypto::{EcPrivateKey, P256PrivateKey, RsaPrivateKey};

    fn brainpool(material: &[u8]) -> PrivateKey {
        PrivateKey::Ec(EcPrivateKey::derive(material))
    }

    #[test]
    fn each_key_type_signs_attached_and_detached() {
        let others = [
            PrivateKey::P256(P256PrivateKey::derive(b"a")),
            PrivateKey::Rsa(RsaPrivateKey::derive(b"mock-ti")),
        ];
        for key in others.into_iter().chain([brainpool(b"a")]) {
            let public = key.public_key();
            let input =
                SigningInput::new(&json!({"alg": Algorithm::for_key(&public).name()}), b"text");
            assert_eq!(
                Jws::parse(&input.sign(&key)).unwrap().verify(&public),
                Ok(())
            );

            let detached = input.sign_detached(&key);
            assert_eq!(
                Jws::parse_detached(&detached, b"text")
                    .unwrap()
                    .verify(&public),
                Ok(())
            );
            assert_eq!(
                Jws::parse_detached(&detached, b"next")
                    .unwrap()
                    .verify(&public),
                Err(Error::Signature)
            );
            assert!(Jws::parse_detached(&input.sign(&key), b"text").is_err());
        }
    }

    #[test]
    fn refusals_name_their_cause() {
        let key = brainpool(b"a");
        let refusal = |token: String| {
            Jws::parse(&token)
                .and_then(|jws| jws.verify(&key.public_key()))
                .unwrap_err()
                .to_string()
        };
        let input = |alg| SigningInput::new(&json!({"alg": alg}), b"text");
        assert_eq!(
            refusal(input("ES256").sign(&key)),
            "`alg` is \"ES256\", but must be BP256R1"
        );
        assert_eq!(
            refusal(input("BP256R1").sign(&brainpool(b"b"))),
            "the signature does not verify"
        );
        assert_eq!(
            refusal(input("BP256R1").with_signature(&[1; 70])),
            "the signature has 70 bytes, but must have 64"
        );
        assert_eq!(
            refusal("a..b.c.d".into()),
            "a compact JWS has 3 parts separated by dots, but this has 5"
        );
    }
}

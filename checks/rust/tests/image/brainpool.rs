//! What josekit lacks for the IDP's curve, made from OpenSSL's parts.

use std::borrow::Cow;

use josekit::JoseError;
use josekit::jwe::{ECDH_ES, JweAlgorithm, JweContentEncryption, JweEncrypter, JweHeader};
use josekit::jws::{JwsAlgorithm, JwsVerifier};
use openssl::base64;
use openssl::bn::{BigNum, BigNumContext};
use openssl::derive::Deriver;
use openssl::ec::{EcGroup, EcKey, PointConversionForm};
use openssl::ecdsa::EcdsaSig;
use openssl::nid::Nid;
use openssl::pkey::{PKey, Public};
use openssl::sha::sha256;
use openssl::x509::X509;
use serde_json::{Value, json};

use crate::Result;

/// Verifies `BP256R1`, and encrypts with `ECDH-ES` on `BP-256`.
#[derive(Clone, Debug)]
pub struct BrainpoolKey(EcKey<Public>);

#[derive(Debug)]
struct Bp256r1;

impl BrainpoolKey {
    pub fn from_x5c(x5c: &Value) -> Result<Self> {
        let der = base64::decode_block(x5c[0].as_str().ok_or("no x5c")?)?;
        Ok(Self(X509::from_der(&der)?.public_key()?.ec_key()?))
    }

    pub fn from_jwk(jwk: &Value) -> Result<Self> {
        assert_eq!(jwk["crv"], "BP-256");
        let coordinate = |name: &str| -> Result<BigNum> {
            Ok(BigNum::from_slice(&decode(
                jwk[name].as_str().ok_or("no coordinate")?,
            )?)?)
        };
        let (curve, x, y) = (curve()?, coordinate("x")?, coordinate("y")?);
        Ok(Self(EcKey::from_public_key_affine_coordinates(
            &curve, &x, &y,
        )?))
    }

    fn holds(&self, message: &[u8], signature: &[u8]) -> Result<bool> {
        let (r, s) = signature.split_at(32);
        let parsed =
            EcdsaSig::from_private_components(BigNum::from_slice(r)?, BigNum::from_slice(s)?)?;
        Ok(s.len() == 32 && parsed.verify(&sha256(message), &self.0)?)
    }

    /// Agrees on a key for `enc` by RFC 7518, section 4.6, and puts the ephemeral key into the header.
    fn agree(&self, enc: &str, header: &mut JweHeader) -> Result<[u8; 32]> {
        let (curve, mut context) = (curve()?, BigNumContext::new()?);
        let ours = EcKey::generate(&curve)?;
        let point =
            ours.public_key()
                .to_bytes(&curve, PointConversionForm::UNCOMPRESSED, &mut context)?;
        let (x, y) = point[1..].split_at(32);
        header.set_claim(
            "epk",
            Some(json!({"kty": "EC", "crv": "BP-256", "x": encode(x), "y": encode(y)})),
        )?;

        let (ours, theirs) = (PKey::from_ec_key(ours)?, PKey::from_ec_key(self.0.clone())?);
        let mut deriver = Deriver::new(&ours)?;
        deriver.set_peer(&theirs)?;
        let [round, length, no_party, bits] =
            [1, enc.len().try_into()?, 0, 256].map(u32::to_be_bytes);
        let secret = deriver.derive_to_vec()?;
        Ok(sha256(
            &[
                &round,
                &secret[..],
                &length,
                enc.as_bytes(),
                &no_party,
                &no_party,
                &bits,
            ]
            .concat(),
        ))
    }
}

/// base64url without padding.
pub fn encode(bytes: &[u8]) -> String {
    base64::encode_block(bytes)
        .replace('+', "-")
        .replace('/', "_")
        .replace('=', "")
}

fn decode(text: &str) -> Result<Vec<u8>> {
    let padding = "=".repeat(text.len().next_multiple_of(4) - text.len());
    Ok(base64::decode_block(
        &(text.replace('-', "+").replace('_', "/") + &padding),
    )?)
}

fn curve() -> Result<EcGroup> {
    Ok(EcGroup::from_curve_name(Nid::BRAINPOOL_P256R1)?)
}

impl JwsAlgorithm for Bp256r1 {
    fn name(&self) -> &str {
        "BP256R1"
    }

    fn box_clone(&self) -> Box<dyn JwsAlgorithm> {
        Box::new(Self)
    }
}

impl JwsVerifier for BrainpoolKey {
    fn algorithm(&self) -> &dyn JwsAlgorithm {
        &Bp256r1
    }

    fn key_id(&self) -> Option<&str> {
        None
    }

    fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), JoseError> {
        if self
            .holds(message, signature)
            .expect("OpenSSL can judge two numbers")
        {
            return Ok(());
        }
        Err(JoseError::InvalidSignature(
            std::io::Error::other("another key or message").into(),
        ))
    }

    fn box_clone(&self) -> Box<dyn JwsVerifier> {
        Box::new(self.clone())
    }
}

impl JweEncrypter for BrainpoolKey {
    fn algorithm(&self) -> &dyn JweAlgorithm {
        &ECDH_ES
    }

    fn key_id(&self) -> Option<&str> {
        None
    }

    fn compute_content_encryption_key(
        &self,
        enc: &dyn JweContentEncryption,
        _: &JweHeader,
        header: &mut JweHeader,
    ) -> Result<Option<Cow<'_, [u8]>>, JoseError> {
        let key = self
            .agree(enc.name(), header)
            .expect("both keys are on the curve");
        Ok(Some(key.to_vec().into()))
    }

    fn encrypt(
        &self,
        _: &[u8],
        _: &JweHeader,
        _: &mut JweHeader,
    ) -> Result<Option<Vec<u8>>, JoseError> {
        Ok(None)
    }

    fn box_clone(&self) -> Box<dyn JweEncrypter> {
        Box::new(self.clone())
    }
}

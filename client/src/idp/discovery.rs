//! The discovery document and the keys that it leads to. They are loaded and dropped together.

use jiff::Timestamp;
use mock_ti_protocol::crypto::EcPublicKey;
use mock_ti_protocol::jose::{self, Jws, Object};
use mock_ti_protocol::oid;
use mock_ti_protocol::x509::Certificate;

use super::{Wire, json, seconds, text};
use crate::trust::{Claim, Judge, STATUS_LIFETIME};
use crate::vau::Outside;
use crate::{Error, Result};

/// What the IDP says about itself, after its signature and certificates have been checked.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Discovery {
    /// The claims of the discovery document.
    pub claims: Object,
    /// The certificate of `puk_idp_sig`.
    pub signing_certificate: Certificate,
    /// `puk_idp_enc`.
    pub encryption_key: EcPublicKey,
    /// The certificate of `puk_disc_sig`.
    signer: Certificate,
    loaded_at: Timestamp,
    expires: Timestamp,
}

impl Discovery {
    pub(crate) async fn load(
        wire: &Wire<'_>,
        url: &str,
        judge: Judge<'_>,
        outside: &Outside<'_>,
        now: Timestamp,
    ) -> Result<Self> {
        let checked = async |holder: &Object, name| {
            let der = jose::x5c_certificate(holder).map_err(|e| Error::malformed(name, e))?;
            let certificate = Certificate::from_der(&der).map_err(|e| Error::malformed(name, e))?;
            let claim = Claim {
                certificate: &certificate,
                name,
                role: oid::IDP,
                now,
            };
            judge.check(claim, outside).await?;
            Ok::<_, Error>(certificate)
        };
        let name = "the discovery document";
        let body = wire
            .get(&format!("{url}/.well-known/openid-configuration"))
            .await?
            .text();
        let document = parse(body.trim(), name)?;
        let signer = checked(
            document.header(),
            "the certificate of the discovery document",
        )
        .await?;
        let claims = verified_claims(&document, &signer, name)?;
        let expires = seconds(&claims, "exp")?;
        if expires < now {
            return Err(Error::Untrusted(format!("{name} expired at {expires}")));
        }
        let signing = json(
            &wire.get(text(&claims, "uri_puk_idp_sig")?).await?,
            "puk_idp_sig",
        )?;
        let signing_certificate = checked(&signing, "the IDP's signing certificate").await?;
        let encryption = json(
            &wire.get(text(&claims, "uri_puk_idp_enc")?).await?,
            "puk_idp_enc",
        )?;
        Ok(Self {
            encryption_key: jose::jwk_public_key(&encryption)
                .map_err(|error| Error::malformed("puk_idp_enc", error))?,
            claims,
            signing_certificate,
            signer,
            loaded_at: now,
            expires,
        })
    }

    pub(crate) fn is_fresh(&self, now: Timestamp) -> bool {
        now < self.expires && now.duration_since(self.loaded_at).abs() < STATUS_LIFETIME
    }

    pub(super) fn endpoint(&self, name: &str) -> Result<&str> {
        text(&self.claims, name)
    }

    /// The claims of a token that the IDP has signed.
    pub(super) fn verify(&self, token: &str, name: &str) -> Result<Object> {
        verified_claims(&parse(token, name)?, &self.signing_certificate, name)
    }

    /// The claims of a document that has the same signer as this one.
    pub(super) fn verify_document(&self, document: &str, name: &str) -> Result<Object> {
        verified_claims(&parse(document, name)?, &self.signer, name)
    }
}

fn parse(token: &str, name: &str) -> Result<Jws> {
    Jws::parse(token).map_err(|error| Error::malformed(name, error))
}

fn verified_claims(token: &Jws, signer: &Certificate, name: &str) -> Result<Object> {
    let verified = token.verify(signer.public_key());
    verified.map_err(|error| Error::Tampered(format!("{name} is not the IDP's: {error}")))?;
    token
        .claims()
        .map_err(|error| Error::malformed(name, error))
}

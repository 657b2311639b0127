//! What a Konnektor has in TLS and rustls lacks: the brainpool curves, and peers with self-made certificates.

mod any_certificate;

use std::sync::Arc;

use mock_ti_protocol::crypto::{Brainpool, EcPrivateKey, EphemeralKey, PrivateKey, sha256};
use rustls::crypto::{
    ActiveKeyExchange, CryptoProvider, SharedSecret, SupportedKxGroup, aws_lc_rs,
};
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::sign::{Signer, SigningKey};
use rustls::{
    Error, NamedGroup, PeerMisbehaved, ProtocolVersion, SignatureAlgorithm, SignatureScheme,
};

pub use any_certificate::AnyCertificate;

/// RFC 7027, section 2.
pub const BRAINPOOL_P256: NamedGroup = NamedGroup::Unknown(26);
const BRAINPOOL_P384: NamedGroup = NamedGroup::Unknown(27);

/// ECDSA with SHA-256. In TLS 1.2 the scheme does not name a curve.
pub const ECDSA_SHA256: SignatureScheme = SignatureScheme::ECDSA_NISTP256_SHA256;

/// The algorithms of rustls, and key exchange on the brainpool curves in TLS 1.2.
pub fn provider() -> CryptoProvider {
    let mut provider = aws_lc_rs::default_provider();
    provider.kx_groups.extend([
        &Group(BRAINPOOL_P256, Brainpool::P256r1) as &dyn SupportedKxGroup,
        &Group(BRAINPOOL_P384, Brainpool::P384r1),
    ]);
    provider
}

/// A key for our side of a handshake. A brainpool key works only in TLS 1.2.
pub fn signing_key(key: &PrivateKey) -> Result<Arc<dyn SigningKey>, Error> {
    match key {
        PrivateKey::Ec(key) => Ok(Arc::new(BrainpoolKey(key.clone()))),
        _ => aws_lc_rs::sign::any_supported_type(
            &PrivatePkcs8KeyDer::from(key.to_pkcs8_der()).into(),
        ),
    }
}

#[derive(Debug)]
struct Group(NamedGroup, Brainpool);

impl SupportedKxGroup for Group {
    fn start(&self) -> Result<Box<dyn ActiveKeyExchange>, Error> {
        Ok(Box::new(KeyExchange(self.0, EphemeralKey::random(self.1))))
    }

    fn name(&self) -> NamedGroup {
        self.0
    }

    fn usable_for_version(&self, version: ProtocolVersion) -> bool {
        version == ProtocolVersion::TLSv1_2
    }
}

struct KeyExchange(NamedGroup, EphemeralKey);

impl ActiveKeyExchange for KeyExchange {
    fn complete(self: Box<Self>, peer: &[u8]) -> Result<SharedSecret, Error> {
        let secret = self.1.agree(peer).ok_or(PeerMisbehaved::InvalidKeyShare)?;
        Ok(secret.into())
    }

    fn pub_key(&self) -> &[u8] {
        self.1.public_key()
    }

    fn group(&self) -> NamedGroup {
        self.0
    }
}

#[derive(Clone, Debug)]
struct BrainpoolKey(EcPrivateKey);

impl SigningKey for BrainpoolKey {
    fn choose_scheme(&self, offered: &[SignatureScheme]) -> Option<Box<dyn Signer>> {
        (offered.contains(&ECDSA_SHA256)).then(|| Box::new(self.clone()) as _)
    }

    fn algorithm(&self) -> SignatureAlgorithm {
        SignatureAlgorithm::ECDSA
    }
}

impl Signer for BrainpoolKey {
    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, Error> {
        Ok(self.0.sign_hash(&sha256(message)).to_der())
    }

    fn scheme(&self) -> SignatureScheme {
        ECDSA_SHA256
    }
}

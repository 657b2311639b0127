//! What need not be parsed or verified twice. None of it depends on a sandbox.

use std::sync::Arc;

use mock_ti_certs::Memo;
use mock_ti_protocol::crypto::{PrivateKey, sha256};
use mock_ti_protocol::x509::{Certificate, Identity, pem};

const CAPACITY: usize = 1024;

type Hash = [u8; 32];

#[derive(Debug)]
pub(crate) struct Memory {
    signatures: Memo<(Hash, Hash), bool>,
    authorities: Memo<Hash, Option<Certificate>>,
    identities: Memo<Hash, Option<Arc<Identity>>>,
}

impl Memory {
    pub(crate) fn is_signed_by(&self, certificate: &Certificate, issuer: &Certificate) -> bool {
        let pair = (certificate.fingerprint(), issuer.fingerprint());
        (self.signatures).get(pair, |_| certificate.is_signed_by(issuer))
    }

    /// An imported CA, from the sandbox's state.
    pub(crate) fn authority(&self, text: &str) -> Option<Certificate> {
        (self.authorities).get(sha256(text.as_bytes()), |_| {
            Certificate::from_pem(text).ok()
        })
    }

    /// An imported certificate with its key, from the sandbox's state.
    pub(crate) fn identity(&self, text: &str) -> Option<Arc<Identity>> {
        self.identities.get(sha256(text.as_bytes()), |_| {
            let key = pem::decode_first(text, "PRIVATE KEY").ok()?;
            Some(Arc::new(Identity {
                certificate: Certificate::from_pem(text).ok()?,
                key: PrivateKey::from_pkcs8_der(&key).ok()?,
            }))
        })
    }
}

impl Default for Memory {
    fn default() -> Self {
        Self {
            signatures: Memo::new(CAPACITY),
            authorities: Memo::new(CAPACITY),
            identities: Memo::new(CAPACITY),
        }
    }
}

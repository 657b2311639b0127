//! The test PKI, minted from a seed.
//!
//! A [`Pki`] costs nothing to make. Each key and certificate is minted when it is first asked for,
//! and is the same, byte for byte, in every run and on every machine.
//!
//! ```
//! use mock_ti_certs::{Authority, Pki, ServiceCertificate, ServiceKey};
//!
//! let pki = Pki::default();
//! let vau = pki.service(ServiceCertificate::new(ServiceKey::Vau));
//! let ca = pki.authority(Authority::Component(0));
//! assert!(vau.certificate.is_signed_by(&ca.certificate));
//! ```

mod authority;
mod blocking;
mod card;
mod default_cards;
mod import;
mod memo;
pub mod pkcs12;
mod profile;
mod seed;
mod service;
mod tls;
mod trust_list;

use std::fmt;
use std::sync::Arc;

use mock_ti_protocol::x509::Identity;

pub use self::authority::Authority;
pub use self::blocking::{blocking, on_all_cores};
pub use self::card::{CardCertificate, InvalidCard, Purpose, check_card};
pub use self::default_cards::default_cards;
pub use self::import::{ImportError, ImportedCard, card_usage, import_card, read_cas};
pub use self::memo::Memo;
pub use self::profile::{EXPIRED_ON, OCSP_URL};
use self::seed::Seed;
pub use self::seed::{DEFAULT_SEED, default_rsa_keys_pem};
pub use self::service::{Flaw, ServiceCertificate, ServiceKey};
pub use self::tls::{InvalidHostName, TlsKeyType};

/// How many identities are kept at least. One that was dropped is minted again.
const REMEMBERED_IDENTITIES: usize = 512;

/// All keys and certificates that follow from one seed.
pub struct Pki {
    seed: Seed,
    tls_seed: Seed,
    identities: Memo<String, Arc<Identity>>,
    /// Cards and host names are users' choices, so they must not push the CAs out.
    card_identities: Memo<String, Option<Arc<Identity>>>,
    tls_identities: Memo<String, Arc<Identity>>,
}

impl Pki {
    /// The PKI of `seed`. Whoever knows the seed has all its keys.
    pub fn new(seed: &str) -> Self {
        Self::with_tls_seed(seed, seed)
    }

    /// The PKI of `seed`, but with the TLS root and all keys under it from `tls_seed`.
    pub fn with_tls_seed(seed: &str, tls_seed: &str) -> Self {
        Self {
            seed: Seed::new(seed),
            tls_seed: Seed::new(tls_seed),
            identities: Memo::new(REMEMBERED_IDENTITIES),
            card_identities: Memo::new(REMEMBERED_IDENTITIES),
            tls_identities: Memo::new(REMEMBERED_IDENTITIES),
        }
    }

    /// A symmetric secret. Each label gives another one.
    pub fn secret(&self, label: &str) -> [u8; 32] {
        self.seed.material("secret", label)
    }

    /// Whether the TI's keys follow from [`DEFAULT_SEED`] or an empty seed, so that everyone has them.
    pub fn has_public_ti_keys(&self) -> bool {
        self.seed.is_public()
    }

    /// Whether the TLS root's key follows from [`DEFAULT_SEED`] or an empty seed, so that everyone has it.
    pub fn has_public_tls_keys(&self) -> bool {
        self.tls_seed.is_public()
    }

    /// Mints what `label` names, once. The label also decides the serial number.
    fn identity(&self, label: String, mint: impl FnOnce(u64) -> Identity) -> Arc<Identity> {
        self.identities
            .get(label, |label| Arc::new(mint(self.seed.serial(label))))
    }
}

impl Default for Pki {
    fn default() -> Self {
        Self::new(DEFAULT_SEED)
    }
}

impl fmt::Debug for Pki {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Pki").finish_non_exhaustive()
    }
}

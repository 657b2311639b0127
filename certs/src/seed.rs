//! From a seed and a label to a key. Users' trust stores depend on this never changing.

use mock_ti_admin_api::KeyType;
use mock_ti_protocol::crypto::{
    EcPrivateKey, P256PrivateKey, PrivateKey, RsaPrivateKey, hmac_sha256,
};
use mock_ti_protocol::x509::pem;

use crate::memo::Memo;
use crate::{Authority, CardCertificate, default_cards, tls};

/// The seed that is used unless another is given. All its keys are public.
pub const DEFAULT_SEED: &str = "mock-ti";

/// The default seed's RSA keys, each after a line with its label. Making one takes up to 130 ms.
const DEFAULT_RSA_KEYS: &str = include_str!("../rsa-keys.pem");
const REMEMBERED_RSA_KEYS: usize = 256;

/// Makes the content of `rsa-keys.pem` from the default seed, which takes seconds.
pub fn default_rsa_keys_pem() -> String {
    let seed = Seed::new(DEFAULT_SEED);
    let mut text = "TEST-ONLY. These keys are public and protect nothing.\n".to_owned();
    for label in shipped_labels() {
        let key = pem::encode("PRIVATE KEY", &seed.generate_rsa(&label).to_pkcs8_der());
        text.push_str(&format!("\n{label}\n{key}"));
    }
    text
}

pub(crate) struct Seed {
    text: String,
    rsa_keys: Memo<String, PrivateKey>,
}

impl Seed {
    pub(crate) fn new(text: &str) -> Self {
        Self {
            text: text.to_owned(),
            rsa_keys: Memo::new(REMEMBERED_RSA_KEYS),
        }
    }

    /// An empty seed is what an unset variable in a script gives.
    pub(crate) fn is_public(&self) -> bool {
        self.is_default() || self.text.trim().is_empty()
    }

    fn is_default(&self) -> bool {
        self.text == DEFAULT_SEED
    }

    /// HMAC-SHA-256 of `<kind>/<label>` under the seed.
    pub(crate) fn material(&self, kind: &str, label: &str) -> [u8; 32] {
        hmac_sha256(self.text.as_bytes(), format!("{kind}/{label}").as_bytes())
    }

    /// Seven bytes with the top bit clear, like the TI's, and exact even as a JavaScript number.
    pub(crate) fn serial(&self, label: &str) -> u64 {
        let [a, b, c, d, e, f, g, ..] = self.material("serial", label);
        u64::from_be_bytes([0, 0x10 | (a & 0x0f), b, c, d, e, f, g])
    }

    pub(crate) fn key(&self, label: &str, key_type: KeyType) -> PrivateKey {
        match key_type {
            KeyType::Ecc => PrivateKey::Ec(self.brainpool(label)),
            KeyType::Rsa => self.rsa(label),
        }
    }

    pub(crate) fn brainpool(&self, label: &str) -> EcPrivateKey {
        EcPrivateKey::derive(&self.material("brainpool", label))
    }

    pub(crate) fn p256(&self, label: &str) -> PrivateKey {
        PrivateKey::P256(P256PrivateKey::derive(&self.material("p256", label)))
    }

    pub(crate) fn rsa(&self, label: &str) -> PrivateKey {
        self.rsa_keys.get(label.to_owned(), |label| {
            let shipped = self.is_default().then(|| shipped_key(label)).flatten();
            shipped.unwrap_or_else(|| crate::blocking(|| self.generate_rsa(label)))
        })
    }

    /// Whether [`Self::rsa`] would be quick.
    pub(crate) fn has_rsa(&self, label: &str) -> bool {
        self.rsa_keys.contains(&label.to_owned())
            || (self.is_default() && from_shipped_key(label).is_some())
    }

    fn generate_rsa(&self, label: &str) -> PrivateKey {
        PrivateKey::Rsa(RsaPrivateKey::derive(&self.material("rsa", label)))
    }
}

fn shipped_key(label: &str) -> Option<PrivateKey> {
    let der = pem::decode_first(from_shipped_key(label)?, "PRIVATE KEY").ok()?;
    PrivateKey::from_pkcs8_der(&der).ok()
}

/// The file from the key with that label on.
fn from_shipped_key(label: &str) -> Option<&'static str> {
    Some(DEFAULT_RSA_KEYS.split_once(&format!("\n\n{label}\n"))?.1)
}

/// Every RSA key that the default configuration can need.
fn shipped_labels() -> Vec<String> {
    let cards = default_cards();
    let of_authorities = Authority::trusted(0)
        .filter(|authority| authority.key_type() == KeyType::Rsa)
        .map(Authority::label);
    let of_cards = (cards.iter().flat_map(CardCertificate::all_of))
        .filter(|certificate| certificate.key_type == KeyType::Rsa)
        .map(|certificate| certificate.key_label());
    let of_tls = [tls::SERVER_KEY, tls::CLIENT_KEY].map(str::to_owned);
    of_authorities.chain(of_cards).chain(of_tls).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_configuration_finds_each_rsa_key_in_the_file_and_no_spare_one() {
        let labels = shipped_labels();
        for label in &labels {
            assert!(shipped_key(label).is_some(), "{label} is not shipped");
        }
        assert_eq!(DEFAULT_RSA_KEYS.matches("BEGIN").count(), labels.len());
    }

    /// If a dependency generates other keys one day, those of users' own seeds change too.
    #[test]
    fn generating_an_rsa_key_still_gives_the_shipped_one() {
        let generated = Seed::new(DEFAULT_SEED).generate_rsa(tls::SERVER_KEY);
        let shipped = shipped_key(tls::SERVER_KEY).unwrap();
        assert_eq!(generated.public_key(), shipped.public_key());
    }

    #[test]
    fn another_seed_does_not_get_the_public_rsa_keys() {
        let own = Seed::new("ours").rsa(tls::SERVER_KEY);
        let shipped = shipped_key(tls::SERVER_KEY).unwrap();
        assert_ne!(own.public_key(), shipped.public_key());
    }
}

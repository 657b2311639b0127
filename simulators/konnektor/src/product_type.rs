//! The two generations of Konnektor, and which of a card's keys each of them uses.

use mock_ti_admin_api::{KeyType, Settings};
use mock_ti_runtime::CardState;

use crate::call::{Call, Parts};
use crate::cards::describe;
use crate::findings::RSA_ASSUMED;

/// The device that the setting `default_key_type` stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ProductType {
    /// Uses the key that a request names, and RSA if it names none.
    Five,
    /// Signs with a card's ECC key whenever the card has one.
    Six,
}

impl ProductType {
    pub(crate) fn of(settings: &Settings) -> Self {
        match settings.default_key_type {
            KeyType::Rsa => Self::Five,
            KeyType::Ecc => Self::Six,
        }
    }

    /// Its `ProductTypeVersion`.
    pub(crate) fn version(self) -> &'static str {
        match self {
            Self::Five => "5.1.0",
            Self::Six => "6.0.0",
        }
    }
}

impl Call<'_> {
    pub(crate) fn product_type(&self) -> ProductType {
        ProductType::of(self.exchange.settings())
    }

    /// The kind of key that a request names in `Crypt`, if it names one.
    pub(crate) fn crypt(&self, card: &CardState) -> Option<KeyType> {
        match self.body.token("Crypt")?.as_str() {
            "RSA" => Some(KeyType::Rsa),
            "ECC" => Some(KeyType::Ecc),
            _ => Some(preferred_key(card)),
        }
    }

    /// The kind of certificate that is read: the one in `Crypt`, else the device's default.
    pub(crate) fn certificate_key(&self, card: &CardState) -> KeyType {
        self.crypt(card).unwrap_or_else(|| self.default_key(card))
    }

    /// Whether the card signs with ECC, whatever the request asks for.
    pub(crate) fn insists_on_ecc(&self, card: &CardState) -> bool {
        self.product_type() == ProductType::Six && preferred_key(card) == KeyType::Ecc
    }

    /// The kind of key that signs. `asked` is what the request names in `field`.
    pub(crate) fn signing_key(
        &self,
        card: &CardState,
        asked: Option<KeyType>,
        field: &str,
    ) -> KeyType {
        if !self.insists_on_ecc(card) {
            let key_type = asked.unwrap_or_else(|| self.default_key(card));
            if key_type == KeyType::Rsa && card.profile.key_types.len() > 1 {
                self.exchange.note(
                    "The card signs with RSA, because `default_key_type` is `rsa` (product type 5). Current devices sign with its ECC key, whatever the request asks for.",
                );
            }
            return key_type;
        }
        if asked == Some(KeyType::Rsa) {
            let message = format!(
                "{field} asks for RSA, but {} signs with ECDSA. Current Konnektors (product type 6) use a card's ECC key whenever it has one, because the TI is retiring RSA. The setting `default_key_type: rsa` gives the older product type 5, which does as it is asked.",
                describe(card)
            );
            self.exchange.warn(RSA_ASSUMED.because(message).at(field));
        }
        KeyType::Ecc
    }

    fn default_key(&self, card: &CardState) -> KeyType {
        match self.product_type() {
            ProductType::Five => KeyType::Rsa,
            ProductType::Six => preferred_key(card),
        }
    }
}

/// ECC, unless the card has only RSA keys.
pub(crate) fn preferred_key(card: &CardState) -> KeyType {
    match card.profile.key_types.contains(&KeyType::Ecc) {
        true => KeyType::Ecc,
        false => KeyType::Rsa,
    }
}

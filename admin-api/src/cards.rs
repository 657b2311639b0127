//! Virtual cards: who they name, and the state they are in.

use std::path::PathBuf;

use jiff::civil::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A card as the admin API shows it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Card {
    #[serde(flatten)]
    pub profile: CardProfile,
    /// The Konnektor's handle. Re-insertion gives a new one.
    pub handle: String,
    pub inserted: bool,
    pub revoked: bool,
    pub pin: Pin,
}

/// Whom a card names. Its certificates follow from this and the seed.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub struct CardProfile {
    /// The name that scenarios and the admin API use, such as `smcb-praxis`.
    pub id: String,
    #[serde(rename = "type")]
    pub card_type: CardType,
    pub iccsn: String,
    /// The role in the Admission extension, in full, such as `1.2.276.0.76.4.50`.
    pub profession_oid: String,
    /// On an SMC-B or HBA.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub telematik_id: Option<String>,
    /// On an eGK.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kvnr: Option<String>,
    /// The institution's name, or the person's full name.
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub given_name: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub family_name: Option<String>,
    pub address: Address,
    /// On an eGK.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub birth_date: Option<Date>,
    /// On an eGK.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub insurer: Option<Insurer>,
    /// The identities that the card carries.
    pub key_types: Vec<KeyType>,
    /// The last day of its certificates, if that is not decades away.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expires: Option<Date>,
}

impl CardProfile {
    /// The KVNR or Telematik-ID, which tokens call `idNummer`.
    pub fn id_nummer(&self) -> &str {
        let id = self.kvnr.as_ref().or(self.telematik_id.as_ref());
        id.map_or("", String::as_str)
    }
}

/// The kinds of card, named as the Konnektor names them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub enum CardType {
    /// An institution's card.
    #[serde(rename = "SMC-B")]
    SmcB,
    /// A health professional's card.
    #[serde(rename = "HBA")]
    Hba,
    /// An insured person's card.
    #[serde(rename = "EGK")]
    Egk,
}

impl CardType {
    /// The name on the Konnektor's wire.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::SmcB => "SMC-B",
            Self::Hba => "HBA",
            Self::Egk => "EGK",
        }
    }
}

/// The kinds of key on a card.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum KeyType {
    /// brainpoolP256r1.
    #[serde(alias = "ECC")]
    Ecc,
    /// RSA with 2048 bits.
    #[serde(alias = "RSA")]
    Rsa,
}

impl KeyType {
    /// The name on the Konnektor's wire.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Ecc => "ECC",
            Self::Rsa => "RSA",
        }
    }
}

/// A German street address.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Address {
    pub street: String,
    pub house_number: String,
    pub postal_code: String,
    pub city: String,
}

/// Who insures the holder of an eGK.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Insurer {
    pub name: String,
    /// The Institutionskennzeichen, nine digits.
    pub ik: String,
    /// Private insurance (PKV) instead of statutory (GKV).
    #[serde(default)]
    pub private: bool,
}

/// A card's PIN. No PIN crosses the wire, so what the holder types is scripted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Pin {
    pub state: PinState,
    pub tries_left: u8,
    pub entry: PinEntry,
}

/// The state of a PIN on the card itself. Whether it is verified depends on the card session.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PinState {
    /// Counts as verified in every card session. Signing with an HBA still asks for PIN.QES.
    Unlocked,
    /// Needs VerifyPin in each card session.
    Locked,
    /// No tries are left.
    Blocked,
    /// The transport PIN has not been changed yet.
    Transport,
}

/// What the holder does when the terminal asks for the PIN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PinEntry {
    Correct,
    Wrong,
    Cancel,
    Timeout,
}

/// A change to a card's PIN. Setting `state` also ends the card's sessions and restores its tries.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PinChange {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub state: Option<PinState>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entry: Option<PinEntry>,
}

/// A card to make or import. What is left out follows from the id, or from the card it replaces.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewCard {
    /// Letters, digits, `-` and `_`. The id of an existing card changes that card.
    pub id: String,
    /// Decides the card's type and profession OID.
    pub role: Option<Role>,
    /// Replaces the role's OID.
    pub profession_oid: Option<String>,
    pub telematik_id: Option<String>,
    pub kvnr: Option<String>,
    pub iccsn: Option<String>,
    /// The handle until the card is re-inserted.
    pub handle: Option<String>,
    /// An institution's name, or a person's full name. Alone, its last word is the family name.
    pub name: Option<String>,
    pub given_name: Option<String>,
    pub family_name: Option<String>,
    pub address: Option<Address>,
    pub birth_date: Option<Date>,
    pub insurer: Option<Insurer>,
    pub key_types: Option<Vec<KeyType>>,
    /// The last day of its certificates.
    pub expires: Option<Date>,
    pub inserted: Option<bool>,
    pub pin: Option<PinChange>,
    /// Keys and certificates to use instead of minted ones. Role, ids and names are read from them.
    #[serde(default)]
    pub pkcs12: Vec<Pkcs12>,
}

/// A PKCS#12 file with identities of one card.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Pkcs12 {
    /// A path, relative to the config file. The admin API reads no files: give it `data`.
    pub file: Option<PathBuf>,
    /// The file's content in base64.
    pub data: Option<String>,
    pub password: String,
}

/// Who holds a card.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Role {
    Practice,
    DentalPractice,
    PsychotherapyPractice,
    Hospital,
    Rehabilitation,
    Pharmacy,
    HospitalPharmacy,
    Insurer,
    Doctor,
    Dentist,
    Pharmacist,
    Psychotherapist,
    Patient,
}

impl Role {
    /// The card type, the last arc of the profession OID, and the sector that starts the Telematik-ID.
    pub fn card(self) -> (CardType, u16, u8) {
        use CardType::{Egk, Hba, SmcB};
        match self {
            Self::Practice => (SmcB, 50, 1),
            Self::DentalPractice => (SmcB, 51, 2),
            Self::PsychotherapyPractice => (SmcB, 52, 1),
            Self::Hospital => (SmcB, 53, 5),
            Self::Rehabilitation => (SmcB, 257, 5),
            Self::Pharmacy => (SmcB, 54, 3),
            Self::HospitalPharmacy => (SmcB, 55, 5),
            Self::Insurer => (SmcB, 59, 8),
            Self::Doctor => (Hba, 30, 1),
            Self::Dentist => (Hba, 31, 2),
            Self::Pharmacist => (Hba, 32, 3),
            Self::Psychotherapist => (Hba, 45, 4),
            Self::Patient => (Egk, 49, 0),
        }
    }
}

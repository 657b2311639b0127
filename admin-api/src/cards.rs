//! Virtual cards: who they name, and the state they are in.

mod holder;
mod pin;

use std::path::PathBuf;

use jiff::civil::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use holder::{Address, Cover, CoverKind, Gender, Insurer, Suspension};
pub use pin::{Pin, PinChange, PinEntry, PinName, PinState};

/// A card as the admin API shows it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Card {
    #[serde(flatten)]
    pub profile: CardProfile,
    /// The Konnektor's handle. Re-insertion gives a new one.
    pub handle: String,
    pub inserted: bool,
    pub revoked: bool,
    /// `PIN.SMC` of an SMC-B, `PIN.CH` of an HBA or eGK.
    pub pin: Pin,
    /// `PIN.QES` of an HBA.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub qes_pin: Option<Pin>,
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
    /// An academic title, such as `Dr. med.`
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    /// On an eGK: the Vorsatzwort, such as `von`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name_prefix: Option<String>,
    /// On an eGK: the Namenszusatz, such as `Gräfin`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name_addition: Option<String>,
    /// On an eGK. Without it, the card says `X`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gender: Option<Gender>,
    pub address: Address,
    /// On an eGK.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub birth_date: Option<Date>,
    /// On an eGK.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub insurer: Option<Insurer>,
    /// On an eGK. Without it, every member of `Cover` has its default.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cover: Option<Cover>,
    /// On an HBA: the doctor's number in prescriptions that mock-ti writes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lanr: Option<String>,
    /// On an SMC-B: the practice's number in prescriptions that mock-ti writes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bsnr: Option<String>,
    /// The identities that the card carries.
    pub key_types: Vec<KeyType>,
    /// The last day of its certificates, if that is not decades away.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expires: Option<Date>,
}

impl CardProfile {
    /// A card that has only what every card has. It carries no keys yet.
    pub fn new(id: &str, card_type: CardType, iccsn: String, profession_oid: String) -> Self {
        Self {
            id: id.to_owned(),
            card_type,
            iccsn,
            profession_oid,
            telematik_id: None,
            kvnr: None,
            name: id.to_owned(),
            given_name: None,
            family_name: None,
            title: None,
            name_prefix: None,
            name_addition: None,
            gender: None,
            address: Address::default(),
            birth_date: None,
            insurer: None,
            cover: None,
            lanr: None,
            bsnr: None,
            key_types: Vec::new(),
            expires: None,
        }
    }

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
    /// An academic title, such as `Dr. med.` An empty text removes it, as it does the next two.
    pub title: Option<String>,
    /// For an eGK: the Vorsatzwort, such as `von`.
    pub name_prefix: Option<String>,
    /// For an eGK: the Namenszusatz, such as `Gräfin`.
    pub name_addition: Option<String>,
    pub gender: Option<Gender>,
    pub address: Option<Address>,
    pub birth_date: Option<Date>,
    pub insurer: Option<Insurer>,
    /// For an eGK. It replaces the card's whole cover.
    pub cover: Option<Cover>,
    /// For an HBA: nine digits.
    pub lanr: Option<String>,
    /// For an SMC-B: nine digits.
    pub bsnr: Option<String>,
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
    /// The contact point for other EU countries.
    Ncpeh,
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
            Self::Ncpeh => (SmcB, 292, 9),
            Self::Doctor => (Hba, 30, 1),
            Self::Dentist => (Hba, 31, 2),
            Self::Pharmacist => (Hba, 32, 3),
            Self::Psychotherapist => (Hba, 45, 4),
            Self::Patient => (Egk, 49, 0),
        }
    }
}

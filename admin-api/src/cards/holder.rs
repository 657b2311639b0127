//! What a card says about its holder and their insurance.

use jiff::civil::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// An address in Germany.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Address {
    /// Without it, an eGK has no `Strasse`, and its hcv is made from an empty one.
    #[serde(default)]
    pub street: String,
    #[serde(default)]
    pub house_number: String,
    /// The Anschriftenzusatz, such as `Hinterhaus`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub addition: Option<String>,
    /// The number of a post office box. If there is no `street`, it is the holder's only address.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub post_box: Option<String>,
    pub postal_code: String,
    pub city: String,
}

/// The `Geschlecht` on an eGK.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Gender {
    /// `M`.
    #[serde(alias = "M")]
    Male,
    /// `W`.
    #[serde(alias = "W")]
    Female,
    /// `D`.
    #[serde(alias = "D")]
    Diverse,
    /// `X`.
    #[default]
    #[serde(alias = "X")]
    Unspecified,
}

impl Gender {
    /// The letter on the card.
    pub fn letter(self) -> char {
        match self {
            Self::Male => 'M',
            Self::Female => 'W',
            Self::Diverse => 'D',
            Self::Unspecified => 'X',
        }
    }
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

/// How the holder of an eGK is insured.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Cover {
    pub kind: CoverKind,
    /// The first day. The default is 1 January 2020, or the day of birth if that is later.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start: Option<Date>,
    /// The last day. ReadVSD returns it, and does not judge it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub end: Option<Date>,
    /// The WOP: the number of the region in which the holder lives, such as 38 for Nordrhein.
    pub region: u8,
    /// The AbrechnenderKostentraeger. Prescriptions name it in place of the insurer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub billing_insurer: Option<Insurer>,
    /// Whether the holder is exempt from co-payments.
    pub co_payment_exempt: bool,
    /// The last day of that exemption.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exempt_until: Option<Date>,
    /// The disease management programme: 1 to 12, or a combination from 30 to 58.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dmp: Option<u8>,
    /// The BesonderePersonengruppe: 4, 6, 7, 8 or 9.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub special_group: Option<u8>,
    /// The RuhenderLeistungsanspruch.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub suspension: Option<Suspension>,
}

impl Default for Cover {
    fn default() -> Self {
        Self {
            kind: CoverKind::Member,
            start: None,
            end: None,
            region: 72,
            billing_insurer: None,
            co_payment_exempt: false,
            exempt_until: None,
            dmp: None,
            special_group: None,
            suspension: None,
        }
    }
}

impl Cover {
    /// Whether the holder is exempt from co-payments on `day`.
    pub fn is_exempt_on(&self, day: Date) -> bool {
        self.co_payment_exempt && self.exempt_until.is_none_or(|last| day <= last)
    }
}

/// The `Versichertenart`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum CoverKind {
    /// Code 1.
    Member = 1,
    /// Code 3: insured through a member of the family.
    Family = 3,
    /// Code 5.
    Pensioner = 5,
}

/// A period in which the insurer does not pay.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Suspension {
    pub start: Date,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub end: Option<Date>,
    /// The insurer still pays for some services.
    #[serde(default)]
    pub partial: bool,
}

//! What a prescription can say beyond its medication, and the named examples.

use jiff::civil::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A valid prescription that pharmacy software often gets wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Example {
    /// A Rezeptur with an ingredient whose amount is given in words.
    Compounding,
    /// A Wirkstoffverordnung, which has no PZN.
    Ingredient,
    /// A medication in free text, with characters that XML escapes.
    FreeText,
    /// Part 2 of 4 of a Mehrfachverordnung.
    Multiple,
    /// An Entlassrezept, which the insurer pays for three working days only.
    Discharge,
    /// After an accident that the health insurer pays for.
    Accident,
    /// After an accident at work: a Berufsgenossenschaft pays, and has an IK of its own.
    WorkAccident,
    /// The patient is exempt from co-payment.
    CoPaymentExempt,
    /// Three different doses a day, one of them a half.
    StructuredDosage,
    /// Names, address, medication, dosage and note at their greatest length.
    LongestFields,
    /// Three packages at night (noctu), with no substitution allowed (aut idem).
    EmergencyService,
    /// For a privately insured patient, in flow 200.
    Private,
    /// Assigned to a pharmacy by the practice, in flow 169.
    DirectAssignment,
    /// A health app, in flow 162. An insurer redeems it, and no pharmacy may.
    Diga,
}

impl Example {
    /// The flow that it needs, if it needs one.
    pub fn flow(self) -> Option<u16> {
        match self {
            Self::WorkAccident | Self::CoPaymentExempt => Some(160),
            Self::Diga => Some(162),
            Self::DirectAssignment => Some(169),
            Self::Private => Some(200),
            _ => None,
        }
    }
}

/// The active ingredient and the package of a medication.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Substance {
    pub name: String,
    /// The strength of one piece.
    pub milligrams: u32,
    /// The size of the package.
    pub pieces: u32,
}

/// Who pays, in place of the insurer on the patient's card.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Insurance {
    pub kind: InsuranceKind,
    /// The payer's name.
    pub name: Option<String>,
    /// The payer's Institutionskennzeichen.
    pub ik: Option<String>,
}

/// The type of a Coverage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum InsuranceKind {
    Gkv,
    Pkv,
    /// A Berufsgenossenschaft.
    Bg,
    /// An Unfallkasse.
    Uk,
    /// The patient pays.
    Sel,
}

/// The accident or occupational disease that is treated.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Accident {
    pub kind: AccidentKind,
    /// The default is the day of the prescription. An occupational disease has none.
    pub day: Option<Date>,
    /// Only for an accident at work.
    pub employer: Option<String>,
}

/// The Unfallkennzeichen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum AccidentKind {
    Accident = 1,
    WorkAccident = 2,
    OccupationalDisease = 4,
}

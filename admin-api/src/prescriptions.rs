//! Ready-made prescriptions, and what became of them.

mod content;

use std::collections::BTreeMap;

use jiff::Timestamp;
use jiff::civil::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::content::{Accident, AccidentKind, Example, Insurance, InsuranceKind, Substance};
use crate::KeyType;

/// A signed prescription to make without a practice.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewPrescription {
    /// The id of the patient's eGK.
    pub patient: String,
    /// The id of the practice's SMC-B. The default is the first that may prescribe.
    pub practice: Option<String>,
    /// The id of the signing HBA. The default is the first that may prescribe.
    pub doctor: Option<String>,
    /// The id of the SMC-B that holds it from `in-progress` on. The default is the first that may redeem it.
    pub pharmacy: Option<String>,
    /// 160, 162, 166, 169, 200 or 209. The default follows from `id`, else from the patient's insurance.
    pub flow: Option<u16>,
    /// A named prescription to start from. The other options change it.
    pub example: Option<Example>,
    /// The template. The default is `pzn`.
    pub kind: Option<MedicationKind>,
    /// The product's Pharmazentralnummer.
    pub pzn: Option<String>,
    /// The medication's name.
    pub medication: Option<String>,
    /// What a product or an ingredient prescription contains.
    pub substance: Option<Substance>,
    /// Doses for morning, noon, evening and night, such as `1-0-0.5-0`, or any text.
    pub dosage: Option<String>,
    /// How many packages. The default is 1.
    pub packages: Option<u32>,
    /// A note for the pharmacy.
    pub note: Option<String>,
    pub insurance: Option<Insurance>,
    pub accident: Option<Accident>,
    /// The default is what the patient's card says.
    #[serde(alias = "co-payment-exempt")]
    pub co_payment_exempt: Option<bool>,
    /// The doctor's number. The default is that of the HBA.
    pub lanr: Option<String>,
    /// The version of the KBV's profiles. The default is the newest that is valid.
    pub version: Option<String>,
    /// Texts to replace in the bundle's XML before it is signed. Each must occur.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub replace: BTreeMap<String, String>,
    /// The key that signs. The default is `ecc`, if the card has such a key.
    pub key: Option<KeyType>,
    /// Makes it one part of a multiple prescription.
    pub multiple: Option<Multiple>,
    /// Makes it a discharge prescription.
    #[serde(default)]
    pub discharge: bool,
    /// A prescription id with valid check digits.
    pub id: Option<String>,
    /// 64 hex digits.
    pub access_code: Option<String>,
    /// The day of the signature. The default is the sandbox's today.
    #[serde(alias = "authored_on", alias = "authored-on")]
    pub signed_on: Option<Date>,
    /// The default is `ready`.
    pub status: Option<PrescriptionStatus>,
    /// A KBV bundle in XML or JSON to sign instead of a template. Its id, dates and KVNR are rewritten.
    pub bundle: Option<String>,
}

/// The ways in which a medication can be prescribed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum MedicationKind {
    Pzn,
    Ingredient,
    Compounding,
    FreeText,
}

/// One part of a multiple prescription (Mehrfachverordnung).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Multiple {
    /// Which part this is, from 1.
    pub part: u8,
    /// How many parts there are, 2 to 4.
    pub of: u8,
    /// The first day on which it can be redeemed. The default is the day of the signature.
    pub start: Option<Date>,
    /// The last such day.
    pub end: Option<Date>,
}

/// The status of a Task.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PrescriptionStatus {
    Draft,
    Ready,
    InProgress,
    Completed,
    Cancelled,
}

/// A prescription with everything that the Fachdienst knows of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Prescription {
    pub id: String,
    /// Gone once it is cancelled.
    pub access_code: Option<String>,
    /// What a pharmacy scans: `Task/<id>/$accept?ac=<access code>`.
    pub token: Option<String>,
    pub flow: u16,
    pub status: PrescriptionStatus,
    pub kvnr: Option<String>,
    /// The medication's name.
    pub medication: Option<String>,
    /// The Telematik-ID of the institution that accepted it.
    pub owner: Option<String>,
    /// That institution's secret.
    pub secret: Option<String>,
    pub created: Timestamp,
    pub expiry_date: Option<Date>,
    pub accept_date: Option<Date>,
    /// Oldest first. Empty in lists.
    pub history: Vec<PrescriptionEvent>,
}

/// Something that was done to a prescription.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct PrescriptionEvent {
    pub time: Timestamp,
    /// The sentence of its AuditEvent, in English.
    pub text: String,
}

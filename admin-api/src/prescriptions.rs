//! Ready-made prescriptions, and what became of them.

use jiff::Timestamp;
use jiff::civil::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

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
    /// The template. The default is `pzn`.
    pub kind: Option<MedicationKind>,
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

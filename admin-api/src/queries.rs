//! What a test can ask about the Fachdienst's data and the use of the cards.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Entry, Operation};

/// A document of a prescription.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DocumentKind {
    /// The bytes that the doctor signed.
    Prescription,
    /// The CMS around those bytes.
    Signature,
    /// A Bundle of each MedicationDispense and its Medication.
    Dispense,
    Receipt,
    ChargeItem,
    /// The bytes that the pharmacy signed for the ChargeItem.
    BillingData,
}

/// A Communication that the Fachdienst holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Message {
    pub id: String,
    /// The id of the Task or ChargeItem that it is about.
    pub prescription: String,
    /// A KVNR or Telematik-ID.
    pub sender: String,
    /// A KVNR or Telematik-ID.
    pub recipient: String,
    /// The string that was sent.
    pub payload: Option<String>,
    pub sent: Timestamp,
    /// When the recipient first fetched it.
    pub received: Option<Timestamp>,
}

/// A patient's Consent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Consent {
    pub kvnr: String,
    /// Such as `CHARGCONS`.
    pub category: String,
    pub given: Timestamp,
}

/// The billing data of a private prescription.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ChargeItem {
    /// The prescription's id.
    pub id: String,
    pub kvnr: String,
    /// The pharmacy's.
    pub telematik_id: String,
    pub entered: Timestamp,
    /// What a pharmacy needs to read or correct it.
    pub access_code: String,
    /// The marks that the patient has set: `insuranceProvider`, `subsidy` or `taxOffice`.
    pub marks: Vec<String>,
}

/// A call in which the Konnektor had a card sign.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Signing {
    /// The entry in the journal.
    pub seq: u64,
    pub time: Timestamp,
    /// The card's id.
    pub card: String,
    /// `SignDocument` or `ExternalAuthenticate`.
    pub operation: String,
    /// How many signatures the card made.
    pub signatures: u32,
}

/// A call in which the terminal asked for a PIN or PUK.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct PinPrompt {
    /// The entry in the journal.
    pub seq: u64,
    pub time: Timestamp,
    /// The card's id.
    pub card: String,
    /// Such as `VerifyPin` or `SignDocument`.
    pub operation: String,
    /// Whether the call succeeded.
    pub succeeded: bool,
}

impl Signing {
    /// The start of the mark that counts the signatures of a `SignDocument`.
    pub const MARK: &str = "signatures=";

    /// The signing that an entry records, if it records one.
    pub fn of(entry: &Entry) -> Option<Self> {
        let mut counts = (entry.marks.iter()).filter_map(|mark| mark.strip_prefix(Self::MARK));
        let signatures = match counts.next() {
            Some(count) => count.parse().ok()?,
            None => (entry.is(Operation::ExternalAuthenticate) && entry.succeeded()).into(),
        };
        (signatures > 0).then_some(Self {
            seq: entry.seq,
            time: entry.time,
            card: entry.card.clone()?,
            operation: entry.operation.clone(),
            signatures,
        })
    }
}

impl PinPrompt {
    /// The prompt that an entry records, if it records one.
    pub fn of(entry: &Entry) -> Option<Self> {
        entry.has_mark("pin-asked").then_some(Self {
            seq: entry.seq,
            time: entry.time,
            card: entry.card.clone()?,
            operation: entry.operation.clone(),
            succeeded: entry.succeeded(),
        })
    }
}

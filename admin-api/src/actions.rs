//! Playing the other side of a prescription.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A request to send to the Fachdienst in a card's name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PrescriptionAction {
    pub action: ActionKind,
    /// The id of the card that acts. The default is the prescription's holder, else the first card that may redeem it.
    pub card: Option<String>,
    /// For a patient's message, the id of the card that gets it. The default is the same as for `card`.
    pub to: Option<String>,
    /// The text of a message.
    pub text: Option<String>,
}

/// What can be done to a prescription.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ActionKind {
    Accept,
    Reject,
    Dispense,
    Close,
    Abort,
    /// A patient's request to dispense it, or an institution's reply.
    Message,
}

//! Playing the other side of a prescription.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A request to send to the Fachdienst in a card's name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PrescriptionAction {
    pub action: ActionKind,
    /// The id of the card that acts. For what only a patient does, the default is the prescription's patient.
    /// Otherwise it is the prescription's holder, else the first card that may redeem it.
    #[serde(alias = "by")]
    pub card: Option<String>,
    /// The id of the card that gets a message. The default is the other side of the prescription.
    pub to: Option<String>,
    /// The profile of a message. The default follows from who writes to whom.
    pub kind: Option<MessageKind>,
    /// The text of a message.
    pub text: Option<String>,
    /// The payload of a message in full: a JSON object, or a string that is sent as it is.
    pub payload: Option<serde_json::Value>,
    /// How the patient gets the medicine. The default is `onPremise`.
    pub supply: Option<Supply>,
    /// The version of the payload, 1 or 3. The default is 1.
    pub version: Option<u8>,
    /// The id of the message to read or delete.
    pub message: Option<String>,
    /// The PZN of what is handed over or billed. The default is what was prescribed.
    pub pzn: Option<String>,
    /// The name of what is handed over or billed.
    pub medication: Option<String>,
    /// The eGK of whom it is handed to. The default is the prescription's patient.
    pub patient: Option<String>,
    /// Closes without dispense data, as is allowed after `dispense`.
    pub empty: Option<bool>,
    /// Shows this access code instead of the right one.
    #[serde(alias = "access-code")]
    pub access_code: Option<String>,
    /// Shows this secret instead of the right one.
    pub secret: Option<String>,
    /// The price on a ChargeItem.
    pub cents: Option<u32>,
    /// Marks a ChargeItem as handed in to the insurer.
    #[serde(alias = "insurance-provider")]
    pub insurance_provider: Option<bool>,
    /// Marks a ChargeItem as handed in for the Beihilfe.
    pub subsidy: Option<bool>,
    /// Marks a ChargeItem as handed in to the tax office.
    #[serde(alias = "tax-office")]
    pub tax_office: Option<bool>,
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
    ReadTask,
    /// A message of any kind. Without `card`, it is the pharmacy's reply.
    #[serde(alias = "send-message")]
    Message,
    /// The patient's request to dispense it.
    Order,
    /// Fetches the card's messages, which marks them as received.
    ListMessages,
    ReadMessage,
    DeleteMessage,
    GiveConsent,
    WithdrawConsent,
    StoreChargeItem,
    ChangeChargeItem,
    ReadChargeItem,
    MarkChargeItem,
    DeleteChargeItem,
    /// The EU contact point lists the patient's marked prescriptions.
    EuList,
    /// The EU contact point takes it.
    EuRetrieve,
    /// The EU contact point reports that it was dispensed abroad.
    EuClose,
}

/// The profiles of a Communication.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum MessageKind {
    DispenseRequest,
    Reply,
    Diga,
    Representative,
    ChangeRequest,
    ChangeReply,
}

/// How the patient wants to get the medicine.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Supply {
    /// The patient collects it.
    #[serde(alias = "pickup")]
    OnPremise,
    /// The pharmacy's courier brings it.
    Delivery,
    /// It is sent by post.
    Shipment,
}

impl Supply {
    /// The value of `supplyOptionsType`.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::OnPremise => "onPremise",
            Self::Delivery => "delivery",
            Self::Shipment => "shipment",
        }
    }
}

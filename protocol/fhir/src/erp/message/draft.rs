//! From the options of the admin API and of scenarios to a message's kind and payload.

use mock_ti_admin_api::{self as options, Supply};
use mock_ti_protocol::ids::Flow;

use super::MessageKind;
use crate::erp::{Patient, payload};

/// What a test says about a message.
#[derive(Debug)]
pub struct MessageDraft<'a> {
    pub flow: Flow,
    /// The sender, if that is a patient.
    pub from_patient: Option<&'a Patient>,
    pub is_to_patient: bool,
    pub kind: Option<options::MessageKind>,
    pub text: Option<String>,
    /// The payload in full.
    pub payload: Option<String>,
    pub supply: Option<Supply>,
    /// The version of a payload that is made from `text` and `supply`.
    pub version: u8,
}

impl MessageDraft<'_> {
    /// The kind that was asked for, else the one that fits the parties.
    pub fn kind(&self) -> MessageKind {
        use options::MessageKind as Wanted;

        match (self.kind, self.from_patient, self.is_to_patient) {
            (Some(Wanted::DispenseRequest), ..) | (None, Some(_), false) => {
                MessageKind::DispenseRequest
            }
            (Some(Wanted::Representative), ..) | (None, Some(_), true) => {
                MessageKind::Representative
            }
            (None, None, _) if self.flow == Flow::Diga => MessageKind::Diga,
            (Some(Wanted::Reply), ..) | (None, None, _) => MessageKind::Reply,
            (Some(Wanted::Diga), ..) => MessageKind::Diga,
            (Some(Wanted::ChangeRequest), ..) => MessageKind::ChangeRequest,
            (Some(Wanted::ChangeReply), ..) => MessageKind::ChangeReply,
        }
    }

    /// The payload, or why the options do not fit together.
    pub fn payload(&self) -> Result<Option<String>, &'static str> {
        if self.payload.is_some() {
            return match (&self.text, self.supply) {
                (None, None) => Ok(self.payload.clone()),
                (Some(_), _) => Err("give `text` or `payload`, not both"),
                (_, Some(_)) => Err("give `supply` or `payload`, not both"),
            };
        }
        if ![1, 3].contains(&self.version) {
            return Err("the `version` of a payload is 1 or 3");
        }
        let supply = self.supply.unwrap_or(Supply::OnPremise);
        let patient = self.from_patient.cloned().unwrap_or_default();
        let is_order = self.kind() == MessageKind::DispenseRequest;
        let has_json = is_order || self.kind() == MessageKind::Reply;
        let json = match (self.text.as_deref(), self.supply, self.version) {
            (None, None, _) if is_order && self.flow == Flow::Diga => return Ok(None),
            (Some(text), None, 3) if has_json => payload::text_v3(text),
            (text, _, version) if is_order => {
                let mut order = match version {
                    1 => payload::order_v1(supply, &patient),
                    _ => payload::order_v3(supply, &patient),
                };
                if let Some(text) = text {
                    order["hint"] = text.into();
                }
                order
            }
            (None, ..) => return Err("this message needs `text` or `payload`"),
            (Some(text), _, 1) if has_json => payload::reply_v1(supply, text),
            (Some(text), None, _) => return Ok(Some(text.to_owned())),
            (Some(_), Some(_), _) => {
                return Err("only an order, or a reply of version 1, has `supply`");
            }
        };
        Ok(Some(json.to_string()))
    }
}

//! Communications.

mod draft;

use jiff::civil::Date;
use mock_ti_protocol::ids::{Flow, PrescriptionId};

pub use self::draft::MessageDraft;
use super::Profile;
use super::urls::{extension, system};
use crate::types::{self, coding, identifier};
use crate::{Element, Version};

/// The kinds of Communication, one for each profile.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MessageKind {
    /// A patient asks a pharmacy or insurer to redeem a prescription.
    DispenseRequest,
    /// A pharmacy answers.
    Reply,
    /// An insurer writes about a DiGA.
    Diga,
    /// A patient hands a prescription to another insured person.
    Representative,
    /// A patient asks a pharmacy to correct a ChargeItem.
    ChangeRequest,
    /// The pharmacy answers.
    ChangeReply,
}

/// A Communication to send.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    pub kind: MessageKind,
    /// The Task or ChargeItem that it is about.
    pub id: PrescriptionId,
    /// The Task's or ChargeItem's, which a patient's message hands on.
    pub access_code: Option<String>,
    /// A KVNR or Telematik-ID. Only a message about a ChargeItem names it, because its profile demands that.
    pub sender: String,
    /// A KVNR or Telematik-ID, as the kind demands.
    pub recipient: String,
    /// Text, or JSON from [`payload`](super::payload). A dispense request for a DiGA has none.
    pub payload: Option<String>,
}

impl MessageKind {
    /// Every kind.
    pub const ALL: [Self; 6] = [
        Self::DispenseRequest,
        Self::Reply,
        Self::Diga,
        Self::Representative,
        Self::ChangeRequest,
        Self::ChangeReply,
    ];

    /// Its profile.
    pub const fn profile(self) -> Profile {
        match self {
            Self::DispenseRequest => Profile::DISPENSE_REQUEST,
            Self::Reply => Profile::REPLY,
            Self::Diga => Profile::DIGA_MESSAGE,
            Self::Representative => Profile::REPRESENTATIVE,
            Self::ChangeRequest => Profile::CHANGE_REQUEST,
            Self::ChangeReply => Profile::CHANGE_REPLY,
        }
    }

    /// Whether an insured person sends it.
    pub const fn is_from_patient(self) -> bool {
        matches!(
            self,
            Self::DispenseRequest | Self::Representative | Self::ChangeRequest
        )
    }

    /// Whether it goes to a Telematik-ID, and not to a KVNR.
    pub const fn is_to_institution(self) -> bool {
        matches!(self, Self::DispenseRequest | Self::ChangeRequest)
    }

    /// Whether it is about a ChargeItem, and not about a Task.
    pub const fn is_about_charge_item(self) -> bool {
        matches!(self, Self::ChangeRequest | Self::ChangeReply)
    }
}

impl Message {
    /// The Communication, in the version to write on `today`.
    pub fn communication(&self, today: Date) -> Element {
        let (kind, id) = (self.kind, self.id);
        let access_code = self.access_code.as_ref().filter(|_| kind.is_from_patient());
        let reference = match (kind.is_about_charge_item(), access_code) {
            (false, Some(code)) => format!("Task/{id}/$accept?ac={code}"),
            (false, None) => format!("Task/{id}"),
            (true, Some(code)) => format!("ChargeItem/{id}?ac={code}"),
            (true, None) => format!("ChargeItem/{id}"),
        };
        let recipients = match kind.is_to_institution() {
            true => system::TELEMATIK_ID,
            false => system::KVNR,
        };
        let senders = if kind.is_from_patient() {
            system::KVNR
        } else {
            system::TELEMATIK_ID
        };
        let sender = kind
            .is_about_charge_item()
            .then(|| identifier(senders, &self.sender));
        let is_order = kind == MessageKind::DispenseRequest;
        kind.profile()
            .resource(today)
            .with(
                "extension",
                is_order.then(|| prescription_type(id.flow(), today)),
            )
            .with("basedOn.reference", reference)
            .with("status", "unknown")
            .with(
                "recipient.identifier",
                identifier(recipients, &self.recipient),
            )
            .with("sender.identifier", sender)
            .with("payload.contentString", self.payload.as_ref())
    }
}

/// The extension that names the flow in a Task or a dispense request, as it is written on `today`.
pub fn prescription_type(flow: Flow, today: Date) -> Element {
    let display = match Profile::TASK.newest(today).version < Version::new(1, 6) {
        true => flow.display_before_1_6(),
        false => flow.display(),
    };
    let coding = coding(system::FLOW_TYPE, flow.code()).with("display", display);
    types::extension(extension::PRESCRIPTION_TYPE, "valueCoding", coding)
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn a_flow_s_display_changes_with_workflow_1_6() {
        let displays = |day| {
            let display = |flow| {
                Some(
                    prescription_type(flow, day)
                        .text("valueCoding.display")?
                        .to_owned(),
                )
            };
            Flow::ALL.map(|flow| display(flow).unwrap())
        };
        assert_eq!(
            displays(date(2026, 6, 30)),
            [
                "Muster 16 (Apothekenpflichtige Arzneimittel)",
                "Muster 16 (Digitale Gesundheitsanwendungen)",
                "Flowtype für Arzneimittel nach § 3a AMVV",
                "Muster 16 (Direkte Zuweisung)",
                "PKV (Apothekenpflichtige Arzneimittel)",
                "PKV (Direkte Zuweisung)",
            ]
        );
        assert_eq!(
            displays(date(2026, 7, 1)),
            [
                "Flowtype für Apothekenpflichtige Arzneimittel",
                "Flowtype für Digitale Gesundheitsanwendungen",
                "Flowtype für Arzneimittel nach § 3a AMVV",
                "Flowtype zur Workflow-Steuerung durch Leistungserbringer",
                "Flowtype für Apothekenpflichtige Arzneimittel (PKV)",
                "Flowtype zur Workflow-Steuerung durch Leistungserbringer (PKV)",
            ]
        );
    }
}

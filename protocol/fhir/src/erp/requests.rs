//! The small bodies that clients send. The larger ones are [`Dispense`](super::Dispense),
//! [`Message`](super::Message) and those in [`billing`](super::billing).

pub mod eu;

use mock_ti_protocol::ids::Flow;

use super::urls::{PKCS7, system};
use crate::Element;
use crate::types::{binary, coding, parameter};

/// The body of `$create`.
pub fn create(flow: Flow) -> Element {
    let flow = coding(system::FLOW_TYPE, flow.code());
    Element::resource("Parameters")
        .with("parameter", parameter("workflowType", "valueCoding", flow))
}

/// The body of `$activate`, around the signed bundle.
pub fn activate(cms: &[u8]) -> Element {
    let prescription = parameter("ePrescription", "resource", binary(PKCS7, cms));
    Element::resource("Parameters").with("parameter", prescription)
}

/// The body of `POST /Subscription`, for the messages to this institution.
pub fn subscription(telematik_id: &str) -> Element {
    Element::resource("Subscription")
        .with("status", "requested")
        .with("reason", "Communication notifications")
        .with(
            "criteria",
            format!("Communication?received=null&recipient={telematik_id}"),
        )
        .with("channel.type", "websocket")
}

//! What client and Fachdienst both know of the E-Rezept's resources: URLs, the profile calendar, our prescription
//! templates, and the bodies that clients send.

pub mod billing;
mod dispense;
pub mod dosage;
mod message;
mod parties;
pub mod payload;
mod prescription;
mod profile;
pub mod requests;
pub mod retired;
mod rewrite;
pub mod urls;

pub use dispense::Dispense;
pub use message::{Message, MessageDraft, MessageKind, prescription_type};
pub use parties::{Address, Insurer, Patient, Pharmacy, Practice, Practitioner};
pub use prescription::{Drug, Kind, Multiple, Prescription};
pub use profile::{Profile, Validity};
pub use rewrite::{RewriteError, rewrite};

#[cfg(test)]
mod tests {
    use jiff::civil::date;
    use mock_ti_protocol::ids::{Flow, PrescriptionId};

    use super::*;
    use crate::Element;

    #[test]
    fn every_body_is_valid_r4() {
        let (day, kvnr, pharmacy) = (date(2027, 1, 5), "X234567891", "3-1");
        let id = |flow| PrescriptionId::new(flow, 1).unwrap();
        let message = |kind| Message {
            kind,
            id: id(Flow::Pkv),
            access_code: Some("c0de".into()),
            sender: pharmacy.into(),
            recipient: kvnr.into(),
            payload: Some(payload::text_v3("Grüße").to_string()),
        };
        let bodies = [
            requests::create(Flow::Gkv),
            requests::activate(b"cms"),
            requests::subscription(pharmacy),
            Dispense::new(id(Flow::Gkv), kvnr, pharmacy, day).dispense_input(),
            Dispense::new(id(Flow::Diga), kvnr, pharmacy, day).close_input(),
            billing::consent(kvnr, day),
            billing::Bill::new(id(Flow::Pkv), day).bundle(),
            billing::charge_item(id(Flow::Pkv), kvnr, pharmacy, b"cms", day),
            billing::marking_patch(&[("subsidy", true)], day),
        ];
        let messages = MessageKind::ALL.map(|kind| message(kind).communication(day));
        for body in bodies.into_iter().chain(messages) {
            assert_eq!(Element::from_xml(body.to_xml().as_bytes()), Ok(body));
        }
    }
}

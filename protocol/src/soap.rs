//! SOAP 1.1 as the Konnektor speaks it, for both ends of the wire.
//!
//! ```
//! use mock_ti_protocol::soap::{self, Status, ns};
//! use mock_ti_protocol::xml;
//!
//! let answer = soap::envelope("EVT:UnsubscribeResponse", &[ns::EVT, ns::CONN], &[], |xml| {
//!     Status::Ok.write(xml);
//! });
//!
//! let document = xml::parse(answer.as_bytes())?;
//! let content = soap::content(&document)?;
//! assert!(soap::Fault::read(content).is_none());
//! assert_eq!(Status::read(content), Some(Status::Ok));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod fault;
mod name;
pub mod ns;
mod transport;

pub use fault::{Blame, Fault, Status, TelematikError, Trace};
use jiff::Timestamp;
use jiff::civil::DateTime;
pub use name::distinguished_name;
pub use ns::Namespace;
pub use transport::{MAX_PARTS, MAX_UNPACKED_BYTES, UnpackError, unpack};

use crate::xml::{self, Document, Node, Writer};

/// The `Content-Type` of every request and answer.
pub const CONTENT_TYPE: &str = "text/xml; charset=utf-8";

const SOAP_1_2: &str = "http://www.w3.org/2003/05/soap-envelope";

/// Why a well-formed document is no SOAP 1.1 message.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("the envelope is SOAP 1.2, but the Konnektor speaks SOAP 1.1 ({})", ns::SOAP.uri)]
    Soap12,
    #[error("the root element is {0}, not {{{soap}}}Envelope", soap = ns::SOAP.uri)]
    NoEnvelope(String),
    #[error("the envelope has no {{{}}}Body", ns::SOAP.uri)]
    NoBody,
    #[error("the Body is empty")]
    EmptyBody,
}

/// A whole message whose Body holds the element `name`, such as `EVT:GetCards`.
///
/// The `namespaces` are declared on that element, so it stays valid when a reader cuts it out.
pub fn envelope(
    name: &str,
    namespaces: &[Namespace],
    attributes: &[(&str, &str)],
    content: impl FnOnce(&mut Writer),
) -> String {
    let declarations = namespaces.iter().map(Namespace::declaration);
    let attributes: Vec<_> = declarations.chain(attributes.iter().copied()).collect();
    let mut xml = Writer::document();
    xml.element_with("S:Envelope", &[ns::SOAP.declaration()], |xml| {
        xml.element("S:Body", |xml| {
            xml.element_with(name, &attributes, content);
        });
    });
    xml.finish()
}

/// The first element in the Body: an operation, its answer or a fault.
pub fn content<'a, 'input>(document: &'a Document<'input>) -> Result<Node<'a, 'input>, Error> {
    let root = document.root_element();
    if root.has_tag_name((SOAP_1_2, "Envelope")) {
        return Err(Error::Soap12);
    }
    if !root.has_tag_name((ns::SOAP.uri, "Envelope")) {
        return Err(Error::NoEnvelope(expanded_name(root)));
    }
    let body = ns::SOAP.child(root, "Body").ok_or(Error::NoBody)?;
    xml::elements(body).next().ok_or(Error::EmptyBody)
}

/// The `SOAPAction` that gematik's WSDLs give an operation, without quotes.
pub fn action(namespace: &str, operation: &str) -> String {
    // The one operation whose action names another version than its body.
    if namespace == ns::VSD.uri {
        return format!("http://ws.gematik.de/conn/vsds/VSDService/v6.0#{operation}");
    }
    format!("{namespace}#{operation}")
}

/// An element's name as `{namespace}local`, or the bare name if it is in no namespace.
pub fn expanded_name(element: Node<'_, '_>) -> String {
    let name = element.tag_name();
    match name.namespace().filter(|namespace| !namespace.is_empty()) {
        Some(namespace) => format!("{{{namespace}}}{}", name.name()),
        None => name.name().to_owned(),
    }
}

/// An `xs:dateTime` as devices write it: UTC with milliseconds.
pub fn date_time(instant: Timestamp) -> String {
    format!("{instant:.3}")
}

/// Reads an `xs:dateTime`. One without a zone is German time, as on a device.
pub fn from_date_time(text: &str) -> Option<Timestamp> {
    let text = text.trim();
    // jiff takes more of ISO 8601 than XML Schema does.
    let shape = text
        .as_bytes()
        .get(..19)?
        .iter()
        .zip(b"0000-00-00T00:00:00");
    let mut shape = shape.map(|(&byte, &model)| (byte, model));
    if !shape.all(|(byte, model)| byte == model || model == b'0' && byte.is_ascii_digit()) {
        return None;
    }
    text.parse().ok().or_else(|| {
        let local: DateTime = text.parse().ok()?;
        crate::time::berlin().to_timestamp(local).ok()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(text: &str) -> String {
        let document = xml::parse(text.as_bytes()).unwrap();
        content(&document).unwrap_err().to_string()
    }

    #[test]
    fn an_envelope_is_compact_and_its_content_declares_its_own_prefixes() {
        let attributes = [("mandant-wide", "true")];
        let message = envelope("EVT:GetCards", &[ns::EVT], &attributes, |_| {});
        insta::assert_snapshot!(message, @r#"<?xml version="1.0" encoding="UTF-8"?><S:Envelope xmlns:S="http://schemas.xmlsoap.org/soap/envelope/"><S:Body><EVT:GetCards xmlns:EVT="http://ws.gematik.de/conn/EventService/v7.2" mandant-wide="true"></EVT:GetCards></S:Body></S:Envelope>"#);
    }

    #[test]
    fn what_is_no_soap_message_is_named() {
        let wrapped = |inner| format!("<Envelope xmlns='{}'>{inner}</Envelope>", ns::SOAP.uri);
        assert!(refusal(&format!("<Envelope xmlns='{SOAP_1_2}'/>")).contains("SOAP 1.2"));
        assert!(refusal("<a xmlns='urn:b'/>").starts_with("the root element is {urn:b}a, not"));
        assert!(refusal(&wrapped("<Body xmlns=''/>")).starts_with("the envelope has no"));
        assert_eq!(refusal(&wrapped("<Header/><Body/>")), "the Body is empty");
    }

    #[test]
    fn only_read_vsd_has_an_action_outside_its_namespace() {
        assert!(action(ns::VSD.uri, "ReadVSD").ends_with("/VSDService/v6.0#ReadVSD"));
        assert!(action(ns::EVT.uri, "GetCards").ends_with("/EventService/v7.2#GetCards"));
    }

    #[test]
    fn times_are_read_with_any_zone_or_none() {
        let read = |text| from_date_time(text).map(date_time);
        for text in [
            "2027-07-01T10:00:00Z",
            " 2027-07-01T12:00:00.000+02:00\n",
            "2027-07-01T12:00:00",
        ] {
            assert_eq!(read(text).as_deref(), Some("2027-07-01T10:00:00.000Z"));
        }
        for text in ["2027-07-01", "2027-07-01 10:00:00Z", "2027-13-01T10:00:00Z"] {
            assert_eq!(read(text), None);
        }
    }
}

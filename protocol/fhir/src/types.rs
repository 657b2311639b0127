//! Shorthands for the data types that nearly every resource has. Add to their results with [`Element::with`].

use jiff::Timestamp;
use jiff::tz::Offset;
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::xml::Writer;

use crate::{Element, xhtml};

/// A Coding.
pub fn coding(system: &str, code: impl Into<Element>) -> Element {
    Element::new().with("system", system).with("code", code)
}

/// A CodeableConcept with one coding.
pub fn concept(system: &str, code: impl Into<Element>) -> Element {
    Element::new().with("coding", coding(system, code))
}

/// An Identifier.
pub fn identifier(system: &str, value: impl Into<Element>) -> Element {
    Element::new().with("system", system).with("value", value)
}

/// An Extension with `value` at `path`, as in `extension(URL, "valueBoolean", true)`.
pub fn extension(url: &str, path: &'static str, value: impl Into<Element>) -> Element {
    Element::new().with("url", url).with(path, value)
}

/// A `parameter` or `part` of Parameters with `value` at `path`, as in `parameter("medication", "resource", …)`.
pub fn parameter(name: &str, path: &'static str, value: impl Into<Element>) -> Element {
    Element::new().with("name", name).with(path, value)
}

/// An `entry` of a Bundle.
pub fn entry(full_url: impl Into<Element>, resource: Element) -> Element {
    let entry = Element::new().with("fullUrl", full_url);
    entry.with("resource", resource)
}

/// An `entry` of a Bundle whose `fullUrl` is the `urn:uuid:` of the resource's id.
pub fn urn_entry(resource: Element) -> Element {
    let id = resource.id().unwrap_or_default();
    entry(format!("urn:uuid:{id}"), resource)
}

/// A Binary resource.
pub fn binary(content_type: &str, data: &[u8]) -> Element {
    let binary = Element::resource("Binary").with("contentType", content_type);
    binary.with("data", base64(data))
}

/// A generated Narrative that says `text`.
pub fn narrative(text: &str) -> Element {
    let mut div = Writer::new();
    div.leaf_with("div", &[("xmlns", xhtml::NAMESPACE)], text);
    let narrative = Element::new().with("status", "generated");
    narrative.with("div", div.finish())
}

/// An instant without a fraction: `2026-12-24T10:15:30+00:00`.
pub fn whole_seconds(instant: Timestamp) -> Element {
    format!("{:.0}", instant.display_with_offset(Offset::UTC)).into()
}

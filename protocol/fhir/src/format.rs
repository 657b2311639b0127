//! The two formats, and the ways in and out of them.

use std::fmt;

use crate::{Element, Error, json, xml};

/// How a resource is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// `application/fhir+xml`
    Xml,
    /// `application/fhir+json`
    Json,
}

impl Format {
    /// The format that `bytes` look like, by their first character.
    pub fn sniff(bytes: &[u8]) -> Option<Self> {
        match without_bom(bytes).trim_ascii_start().first()? {
            b'<' => Some(Self::Xml),
            b'{' => Some(Self::Json),
            _ => None,
        }
    }

    /// The media type, without parameters.
    pub const fn media_type(self) -> &'static str {
        match self {
            Self::Xml => "application/fhir+xml",
            Self::Json => "application/fhir+json",
        }
    }

    /// Reads a resource and checks it against base R4: names, order, cardinality, primitive types and required codes.
    /// A byte order mark is skipped.
    pub fn read(self, bytes: &[u8]) -> Result<Element, Error> {
        match self {
            Self::Xml => xml::read(bytes),
            Self::Json => json::read(without_bom(bytes)),
        }
    }

    /// Writes a resource without white space; XML starts with a declaration.
    pub fn write(self, resource: &Element) -> String {
        match self {
            Self::Xml => xml::write(resource),
            Self::Json => json::write(resource, json::Style::Plain),
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Xml => "XML",
            Self::Json => "JSON",
        })
    }
}

/// Reading and writing whole resources; see [`Format`].
impl Element {
    /// Reads a resource in either format.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        Format::sniff(bytes).unwrap_or(Format::Xml).read(bytes)
    }

    /// Reads a resource from XML.
    pub fn from_xml(bytes: &[u8]) -> Result<Self, Error> {
        Format::Xml.read(bytes)
    }

    /// Reads a resource from JSON.
    pub fn from_json(bytes: &[u8]) -> Result<Self, Error> {
        Format::Json.read(bytes)
    }

    /// The resource as an XML document.
    pub fn to_xml(&self) -> String {
        Format::Xml.write(self)
    }

    /// The resource as JSON.
    pub fn to_json(&self) -> String {
        Format::Json.write(self)
    }

    /// The text that the patient copy's signature covers: keys sorted bytewise, the root's `meta`, `text` and
    /// `signature` left out, runs of white space in values reduced to one space. As in production, strings are not
    /// escaped, so the result need not be valid JSON.
    pub fn to_canonical_json(&self) -> String {
        json::write(self, json::Style::Canonical)
    }
}

fn without_bom(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes)
}

#[cfg(test)]
mod tests;

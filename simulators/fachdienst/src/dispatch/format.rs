//! The format of the answer.

use mock_ti_fhir::Format;
use mock_ti_runtime::Answer;
use mock_ti_text::quote;

use super::findings::FORMAT_UNAVAILABLE;
use crate::refusal::{Handled, Refused};
use crate::role::Role;

/// What the inner `Accept` header asks for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Accept {
    Absent,
    Fhir(Format),
    /// The header's value, which names neither FHIR format. Production does not expand `*/*`.
    Other(String),
}

impl Accept {
    /// Reads the header. The error is an entry that is not `type/subtype[;name=value]`.
    pub(crate) fn parse(header: Option<&str>) -> Result<Self, &str> {
        let Some(header) = header.filter(|header| !header.is_empty()) else {
            return Ok(Self::Absent);
        };
        let (mut xml, mut json) = (None, None);
        for entry in header.split(',').map(str::trim) {
            let (media_type, weight) = media_range(entry).ok_or(entry)?;
            if media_type.eq_ignore_ascii_case(Format::Xml.media_type()) {
                xml.get_or_insert(weight);
            } else if media_type.eq_ignore_ascii_case(Format::Json.media_type()) {
                json.get_or_insert(weight);
            }
        }
        Ok(match (xml, json) {
            (None, None) => Self::Other(header.to_owned()),
            _ if json > xml => Self::Fhir(Format::Json),
            _ => Self::Fhir(Format::Xml),
        })
    }

    /// The format for a caller of `role`. `parameter` is the query's `_format`, which wins.
    pub(crate) fn negotiate(&self, parameter: Option<&str>, role: Role) -> Handled<Format> {
        let (value, finding) = match (parameter, self) {
            (Some("fhir+xml"), _) => return Ok(Format::Xml),
            (Some("fhir+json"), _) => return Ok(Format::Json),
            (None, Self::Fhir(format)) => return Ok(*format),
            (None, Self::Absent) => return Ok(default_for(role)),
            (Some(value), _) => {
                let message = format!(
                    "After decoding, `_format` is {}, but must be `fhir+xml` or `fhir+json`.",
                    quote(value)
                );
                let fix = "Send `_format=fhir%2Bxml` or `_format=fhir%2Bjson`; a bare plus is decoded to a space.";
                (
                    value,
                    FORMAT_UNAVAILABLE.because(message).at("_format").fix(fix),
                )
            }
            (None, Self::Other(value)) => {
                let message = format!(
                    "`Accept` is {}. Only the two FHIR media types count, and no wildcard.",
                    quote(value)
                );
                (
                    value.as_str(),
                    FORMAT_UNAVAILABLE.because(message).at("Accept"),
                )
            }
        };
        Err(Refused::new(
            406,
            format!("Requested format '{value}' cannot be provided"),
        )
        .because(finding))
    }

    /// The format of an error, which has to be written even if the caller asks for the impossible.
    pub(crate) fn for_errors(&self, parameter: Option<&str>, role: Role) -> Format {
        self.negotiate(parameter, role).unwrap_or(default_for(role))
    }
}

fn default_for(role: Role) -> Format {
    if role == Role::Patient {
        Format::Json
    } else {
        Format::Xml
    }
}

/// The media type of an entry, and its `q`.
fn media_range(entry: &str) -> Option<(&str, f32)> {
    let mut parts = entry.split(';').map(str::trim);
    let media_type = parts.next()?;
    media_type
        .split_once('/')
        .filter(|(main, sub)| !main.is_empty() && !sub.is_empty() && !sub.contains('/'))?;
    let mut weight = 1.0;
    for parameter in parts.filter(|parameter| !parameter.is_empty()) {
        let (name, value) = parameter.split_once('=')?;
        if name.trim() == "q" {
            weight = value.trim().parse().ok()?;
        }
    }
    Some((media_type, weight))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_higher_weight_wins_and_a_tie_gives_xml() {
        for (header, format) in [
            ("application/fhir+json; charset=utf-8", Format::Json),
            ("application/fhir+json, application/fhir+xml", Format::Xml),
            (
                "application/fhir+xml;q=0.8,application/fhir+json;q=0.9",
                Format::Json,
            ),
            ("*/*, application/fhir+json;q=.1", Format::Json),
        ] {
            assert_eq!(
                Accept::parse(Some(header)),
                Ok(Accept::Fhir(format)),
                "{header}"
            );
        }
    }

    #[test]
    fn the_first_malformed_entry_is_named() {
        assert_eq!(
            Accept::parse(Some("text/html, *; q=.2, */*; q=.2")),
            Err("*; q=.2")
        );
        assert_eq!(
            Accept::parse(Some("application/fhir+xml;utf-8")),
            Err("application/fhir+xml;utf-8")
        );
    }
}

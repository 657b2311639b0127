//! The format of the answer.

use mock_ti_fhir::Format;
use mock_ti_protocol::inner_http::MediaType;
use mock_ti_runtime::Answer;
use mock_ti_text::quote;

use super::findings::FORMAT_UNAVAILABLE;
use crate::channel::findings::INNER_MALFORMED;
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
    /// Reads the header.
    pub(crate) fn parse(header: Option<&str>) -> Handled<Self> {
        let Some(header) = header.filter(|header| !header.is_empty()) else {
            return Ok(Self::Absent);
        };
        let (mut xml, mut json) = (None, None);
        for entry in header.split(',').map(str::trim) {
            match media_range(entry)? {
                (_, 0.0) => {}
                (name, weight) if name == Format::Xml.media_type() => xml = xml.or(Some(weight)),
                (name, weight) if name == Format::Json.media_type() => json = json.or(Some(weight)),
                _ => {}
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
                    "`Accept` is {}. Only the two FHIR media types count. A wildcard does not, nor does an entry with `q=0`.",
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

/// The push routes answer only in plain JSON, which an `Accept` must therefore list.
pub(super) fn check_takes_json(header: Option<&str>) -> Handled<()> {
    let is_json = |entry: &str| {
        media_range(entry.trim())
            .is_ok_and(|(name, weight)| name == "application/json" && weight > 0.0)
    };
    let Some(header) = header.filter(|it| !it.is_empty() && !it.split(',').any(is_json)) else {
        return Ok(());
    };
    let message = format!(
        "`Accept` is {}, but the push routes answer only in `application/json`.",
        quote(header)
    );
    let finding = FORMAT_UNAVAILABLE
        .because(message)
        .at("Accept")
        .fix("On the push routes, send `Accept: application/json`, or none.");
    let text = "Angefragter Mime-Type im Accept-Header kann nicht bedient werden";
    Err(Refused::new(406, text).because(finding))
}

fn default_for(role: Role) -> Format {
    if role == Role::Patient {
        Format::Json
    } else {
        Format::Xml
    }
}

/// The media type of an entry, and its `q`.
fn media_range(entry: &str) -> Handled<(String, f32)> {
    let refuse = |text: String, problem: &str| {
        let finding = INNER_MALFORMED.because(format!(
            "The entry {} of the inner `Accept` {problem}.",
            quote(entry)
        ));
        let fix = "Send `Accept: application/fhir+xml` or `application/fhir+json`, with nothing after it.";
        Refused::new(400, text).because(finding.at("Accept").fix(fix))
    };
    let malformed = |problem| refuse(format!("wrong format of MimeType: {entry}"), problem);
    let media_type =
        MediaType::parse(entry).ok_or_else(|| malformed("is not `type/subtype[;name=value]`"))?;
    let sent = media_type.parameter("q").unwrap_or("1");
    match sent.parse() {
        Ok(weight @ 0.0..=1.0) => Ok((media_type.essence, weight)),
        Ok(_) => Err(refuse(
            format!("q-factor out of range [0,1]: {sent}"),
            "has a `q` outside 0 to 1",
        )),
        Err(_) => Err(malformed("has a `q` that is no number")),
    }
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
            (
                "application/fhir+xml;Q=0, application/fhir+json;q=0.1",
                Format::Json,
            ),
        ] {
            assert_eq!(
                Accept::parse(Some(header)).ok(),
                Some(Accept::Fhir(format)),
                "{header}"
            );
        }
        let unwanted = "application/fhir+xml;q=0";
        assert_eq!(
            Accept::parse(Some(unwanted)).ok(),
            Some(Accept::Other(unwanted.to_owned()))
        );
    }
}

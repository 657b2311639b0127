//! The parameters of a query or a form.

use std::borrow::Cow;

use mock_ti_runtime::Request;
use mock_ti_text::quote;
use mock_ti_text::suggest;

use crate::findings::{PARAMETER_INVALID, PARAMETER_MISSING, PARAMETER_REPEATED};
use crate::refusal::{Checked, Error};

/// The most names that are searched for a misspelling.
const MAX_NAMES_COMPARED: usize = 32;

/// The most names that a finding lists.
const MAX_NAMES_LISTED: usize = 10;

const FORM: &str = "application/x-www-form-urlencoded";

pub(crate) struct Parameters<'a> {
    request: &'a Request,
    pairs: Vec<(Cow<'a, str>, Cow<'a, str>)>,
    /// The names that the endpoint reads. Others are ignored.
    known: &'static [&'static str],
    is_form: bool,
}

impl<'a> Parameters<'a> {
    pub(crate) fn of_query(request: &'a Request, known: &'static [&'static str]) -> Self {
        let pairs = form_urlencoded::parse(request.query.as_bytes()).collect();
        Self {
            request,
            pairs,
            known,
            is_form: false,
        }
    }

    /// A body that is declared as anything but a form has no parameters.
    pub(crate) fn of_form(request: &'a Request, known: &'static [&'static str]) -> Self {
        let body = if other_content_type(request).is_some() {
            &[]
        } else {
            &request.body[..]
        };
        Self {
            request,
            pairs: form_urlencoded::parse(body).collect(),
            known,
            is_form: true,
        }
    }

    /// The first value, which may be empty.
    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        let pair = self.pairs.iter().find(|(key, _)| key == name);
        pair.map(|(_, value)| value.as_ref())
    }

    /// The first value. An empty one counts as missing.
    pub(crate) fn require(&self, name: &str, error: Error) -> Checked<&str> {
        let (message, fix) = match self.get(name) {
            Some("") => (
                format!("`{name}` is empty."),
                format!("Give `{name}` its value."),
            ),
            Some(value) => return Ok(value),
            None => {
                let (whereabouts, fix) = self.whereabouts(name);
                (format!("`{name}` is missing. {whereabouts}"), fix)
            }
        };
        Err(error.because(PARAMETER_MISSING.because(message).at(name).fix(fix)))
    }

    /// Refuses the request if one of `names` comes more than once.
    pub(crate) fn require_single(&self, names: &[&str], error: Error) -> Checked<()> {
        for &name in names {
            let count = self.pairs.iter().filter(|(key, _)| key == name).count();
            if count > 1 {
                let message = format!("`{name}` is sent {count} times.");
                return Err(error.because(PARAMETER_REPEATED.because(message).at(name)));
            }
        }
        Ok(())
    }

    /// Where a missing parameter may have gone, and the fix for that.
    fn whereabouts(&self, name: &str) -> (String, String) {
        let as_form = || format!("Send the parameters as a form, with `Content-Type: {FORM}`.");
        if self.is_form {
            if self.request.parameter(name).is_some() {
                return (
                    "It is in the query, but belongs in the body.".to_owned(),
                    as_form(),
                );
            }
            if let Some(declared) = other_content_type(self.request) {
                return (
                    format!(
                        "The body is declared as {}, but only `{FORM}` is read.",
                        quote(declared)
                    ),
                    as_form(),
                );
            }
            if self.request.body.trim_ascii_start().starts_with(b"{") {
                return (
                    "The body is JSON, but must be a form.".to_owned(),
                    as_form(),
                );
            }
        } else if form_urlencoded::parse(&self.request.body).any(|(key, _)| key == name) {
            return (
                "It is in the body of the GET.".to_owned(),
                "Send the parameters in the query.".to_owned(),
            );
        }
        if let [(only, value)] = &self.pairs[..]
            && value.is_empty()
            && only.contains('=')
        {
            return (
                "Even `=` and `&` are URL-encoded, but only the values may be.".to_owned(),
                "URL-encode each value by itself, and then join names and values.".to_owned(),
            );
        }
        let names = self
            .pairs
            .iter()
            .take(MAX_NAMES_COMPARED)
            .map(|(key, _)| key.as_ref());
        let mut unknown = names.clone().filter(|key| !self.known.contains(key));
        let misspelt = unknown.find(|key| suggest(key, self.known.iter().copied()) == Some(name));
        if let Some(key) = misspelt {
            return (
                format!("The request has {} instead.", quote(key)),
                format!("Name the parameter `{name}`."),
            );
        }
        let sent: Vec<_> = names.take(MAX_NAMES_LISTED).map(quote).collect();
        let message = match self.pairs.len() - sent.len() {
            _ if sent.is_empty() => "The request has no parameters.".to_owned(),
            0 => format!("The request has {}.", sent.join(", ")),
            more => format!("The request has {} and {more} more.", sent.join(", ")),
        };
        (
            message,
            format!(
                "Add `{name}` to the {}.",
                if self.is_form { "form" } else { "query" }
            ),
        )
    }
}

/// Refuses the request unless the parameter has the only value that the IDP supports.
pub(crate) fn require_value(name: &str, value: &str, expected: &str, error: Error) -> Checked<()> {
    if value == expected {
        return Ok(());
    }
    let message = format!("`{name}` is {}, but must be `{expected}`.", quote(value));
    Err(error.because(
        PARAMETER_INVALID
            .because(message)
            .at(name)
            .fix(format!("Send `{name}={expected}`.")),
    ))
}

/// What a parameter's text may look like.
pub(crate) struct Shape {
    pub(crate) lengths: std::ops::RangeInclusive<usize>,
    pub(crate) allows: fn(char) -> bool,
    /// The allowed characters in words.
    pub(crate) alphabet: &'static str,
}

impl Shape {
    /// Says in a sentence how `value` departs from the shape.
    pub(crate) fn check(&self, name: &str, value: &str) -> Result<(), String> {
        if let Some((index, character)) = value
            .chars()
            .enumerate()
            .find(|&(_, character)| !(self.allows)(character))
        {
            let (place, alphabet) = (index + 1, self.alphabet);
            let character = quote(&character.to_string());
            return Err(format!(
                "Character {place} of `{name}` is {character}, but only {alphabet} is allowed."
            ));
        }
        if !self.lengths.contains(&value.len()) {
            let (least, most) = (self.lengths.start(), self.lengths.end());
            return Err(format!(
                "`{name}` has {} characters, but must have {least} to {most}.",
                value.len()
            ));
        }
        Ok(())
    }
}

fn other_content_type(request: &Request) -> Option<&str> {
    let declared = request.header("content-type")?;
    let media_type = declared.split(';').next().unwrap_or_default();
    (!media_type.trim().eq_ignore_ascii_case(FORM)).then_some(declared)
}

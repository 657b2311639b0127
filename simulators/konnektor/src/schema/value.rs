//! The simple types of the Konnektor's schemas.

use mock_ti_protocol::soap;
use mock_ti_text::quote;

/// What an attribute or a text-only element holds.
#[derive(Clone, Copy)]
pub(crate) enum Value {
    /// Any text.
    Any,
    /// Text of a least and a most number of characters.
    Length(usize, usize),
    /// One of these strings, exactly.
    OneOf(&'static [&'static str]),
    /// One of these tokens, with any white space around it.
    Token(&'static [&'static str]),
    /// Text of this form, in which `A` stands for a capital letter and `9` for a digit.
    Form(&'static str),
    /// A URI with this beginning.
    Prefix(&'static str),
    /// An XML name without a colon, as an `xs:ID` is.
    Name,
    Boolean,
    PositiveInteger,
    NonNegativeInteger,
    DateTime,
    Base64,
}

impl Value {
    /// Says what is wrong with `text`, as the end of a sentence.
    pub(super) fn check(self, text: &str) -> Result<(), String> {
        let token = text.trim_ascii();
        let expected = match self {
            Self::Length(least, most) if !(least..=most).contains(&text.chars().count()) => {
                format!("{least} to {most} characters long")
            }
            Self::OneOf(values) if !values.contains(&text) => one_of(values),
            Self::Token(values) if !values.contains(&token) => one_of(values),
            Self::Form(form) if !has_form(text, form) => format!("of the form {form}"),
            Self::Prefix(prefix) if !token.starts_with(prefix) => format!("{prefix}…"),
            Self::Name if !is_name(token) => "an XML name, which starts with a letter".to_owned(),
            Self::Boolean => return Self::Token(&["true", "false", "1", "0"]).check(text),
            Self::PositiveInteger if !is_positive(token) => "a number from 1 on".to_owned(),
            Self::NonNegativeInteger if digits_of(token).is_none() => {
                "a number from 0 on".to_owned()
            }
            Self::DateTime if soap::from_date_time(text).is_none() => {
                "a time like 2027-01-06T09:00:00Z".to_owned()
            }
            Self::Base64 => return check_base64(text),
            _ => return Ok(()),
        };
        Err(format!("is {}, but must be {expected}", quote(text)))
    }
}

fn one_of(values: &[&str]) -> String {
    let values = values.iter().filter(|value| !value.is_empty());
    format!("one of {}", values.copied().collect::<Vec<_>>().join(", "))
}

fn has_form(text: &str, form: &str) -> bool {
    let fits = |(byte, model): (u8, u8)| match model {
        b'A' => byte.is_ascii_uppercase(),
        b'9' => byte.is_ascii_digit(),
        literal => byte == literal,
    };
    text.len() == form.len() && text.bytes().zip(form.bytes()).all(fits)
}

fn is_name(token: &str) -> bool {
    token.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && token
            .chars()
            .all(|each| each.is_alphanumeric() || "_-.".contains(each))
}

fn digits_of(token: &str) -> Option<&str> {
    let digits = token.strip_prefix('+').unwrap_or(token);
    (!digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())).then_some(digits)
}

fn is_positive(token: &str) -> bool {
    digits_of(token).is_some_and(|digits| digits.bytes().any(|digit| digit != b'0'))
}

/// Checks without decoding, so that a document is decoded only once, by its operation.
fn check_base64(text: &str) -> Result<(), String> {
    let (mut data, mut padding) = (0, 0);
    for character in text.chars().filter(|each| !each.is_ascii_whitespace()) {
        match character {
            'A'..='Z' | 'a'..='z' | '0'..='9' | '+' | '/' if padding == 0 => data += 1,
            '=' => padding += 1,
            '-' | '_' if !text.contains("-----") => {
                return Err(format!(
                    "has a `{character}` as in base64url, but must be standard base64"
                ));
            }
            '-' => return Err("has PEM's `-----` lines, but must be bare base64".to_owned()),
            other => {
                let (other, at) = (quote(&other.to_string()), data + padding + 1);
                return Err(format!("is not base64: character {at} is {other}"));
            }
        }
    }
    if padding > 2 || (data + padding) % 4 != 0 {
        return Err(format!(
            "has {data} base64 characters and {padding} `=`, but must be padded to a multiple of four"
        ));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use mock_ti_protocol::encoding::from_base64;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            cases: 2000,
            ..ProptestConfig::default()
        })]

        #[test]
        fn base64_that_passes_the_check_decodes(text in "[Az9+/= \n]{0,9}") {
            let compact = text.split_whitespace().collect::<String>();
            let is_padded_base64 = from_base64(&text).is_ok() && compact.len() % 4 == 0;
            prop_assert_eq!(Value::Base64.check(&text).is_ok(), is_padded_base64);
        }
    }
}

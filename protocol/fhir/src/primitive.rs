//! The primitive types and the text that each takes.

use jiff::civil::Date;

/// A primitive type.
#[derive(Debug)]
pub(crate) struct Primitive {
    pub name: &'static str,
    pub json: Token,
    /// The valid text in words, to end the sentence "…, which is".
    pub form: &'static str,
    accepts: fn(&str) -> bool,
}

/// How JSON writes a primitive.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Token {
    String,
    Number,
    Boolean,
}

const TEXT: &str = "at least one character, and no control characters but tabs and line breaks";
const URI: &str = "a URI without white space";

#[rustfmt::skip]
pub(crate) static PRIMITIVES: [Primitive; 20] = [
    quoted("string", TEXT, |text| !text.is_empty()),
    quoted("markdown", TEXT, |text| !text.is_empty()),
    quoted("xhtml", "a well-formed div in the XHTML namespace", |text| !text.is_empty()),
    quoted("code", "at least one character that is not white space", |text| !text.trim_ascii().is_empty()),
    quoted("id", "1 to 64 letters, digits, hyphens and dots", is_id),
    quoted("uri", URI, is_uri),
    quoted("url", URI, is_uri),
    quoted("canonical", URI, is_uri),
    quoted("oid", "urn:oid: and numbers joined by dots", is_oid),
    quoted("uuid", "urn:uuid: and a UUID in lower case", is_uuid),
    quoted("base64Binary", "padded base64", is_base64),
    quoted("date", "YYYY, YYYY-MM or YYYY-MM-DD", is_date),
    quoted("dateTime", "a date, or YYYY-MM-DDThh:mm:ss with Z or an offset", |text| is_date(text) || is_instant(text)),
    quoted("instant", "YYYY-MM-DDThh:mm:ss with Z or an offset", is_instant),
    quoted("time", "hh:mm:ss", is_time),
    number("decimal", "a number with a point, such as 1.50", is_decimal),
    number("integer", "a whole number of 32 bits", |text| integer(text).is_some()),
    number("unsignedInt", "a whole number from 0 on", |text| integer(text) >= Some(0)),
    number("positiveInt", "a whole number from 1 on", |text| integer(text) >= Some(1)),
    Primitive { json: Token::Boolean, ..quoted("boolean", "true or false", |text| matches!(text, "true" | "false")) },
];

impl Primitive {
    /// The value that `text` stands for, if it is valid. XML Schema ignores white space around all types but text.
    /// A code keeps it, because profile validation refuses it.
    pub fn value<'a>(&self, text: &'a str) -> Option<&'a str> {
        let value = match self.name {
            "string" | "markdown" | "id" | "code" => text,
            _ => text.trim_ascii(),
        };
        ((self.accepts)(value) && fits_xml(value)).then_some(value)
    }
}

const fn quoted(name: &'static str, form: &'static str, accepts: fn(&str) -> bool) -> Primitive {
    Primitive {
        name,
        json: Token::String,
        form,
        accepts,
    }
}

const fn number(name: &'static str, form: &'static str, accepts: fn(&str) -> bool) -> Primitive {
    Primitive {
        json: Token::Number,
        ..quoted(name, form, accepts)
    }
}

/// JSON can carry characters that XML cannot, and a resource must be writable in both.
fn fits_xml(text: &str) -> bool {
    let control = |byte| byte < b' ' && !matches!(byte, b'\t' | b'\n' | b'\r');
    !text.bytes().any(control) && (text.is_ascii() || !text.contains(['\u{fffe}', '\u{ffff}']))
}

fn is_id(text: &str) -> bool {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'.');
    (1..=64).contains(&text.len()) && text.bytes().all(allowed)
}

fn is_uri(text: &str) -> bool {
    !text.is_empty() && !text.bytes().any(|byte| byte.is_ascii_whitespace())
}

fn is_oid(text: &str) -> bool {
    let arcs = text.strip_prefix("urn:oid:");
    matches!(arcs.and_then(|arcs| arcs.split_once('.')),
        Some(("0" | "1" | "2", rest)) if rest.split('.').all(is_natural))
}

fn is_uuid(text: &str) -> bool {
    text.strip_prefix("urn:uuid:").is_some_and(|uuid| {
        uuid::Uuid::try_parse(uuid).is_ok_and(|parsed| parsed.to_string() == uuid)
    })
}

fn is_base64(text: &str) -> bool {
    let data = text.trim_end_matches(|c: char| c == '=' || c.is_ascii_whitespace());
    let padding = text[data.len()..].matches('=').count();
    let mut length = 0_usize;
    for byte in data.bytes() {
        if byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'/') {
            length += 1;
        } else if !byte.is_ascii_whitespace() {
            return false;
        }
    }
    length > 0 && padding <= 2 && (length + padding).is_multiple_of(4)
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_natural(text: &str) -> bool {
    is_digits(text) && (text == "0" || !text.starts_with('0'))
}

fn is_whole(text: &str) -> bool {
    is_natural(text.strip_prefix('-').unwrap_or(text))
}

fn integer(text: &str) -> Option<i32> {
    text.parse().ok().filter(|_| is_whole(text))
}

fn is_decimal(text: &str) -> bool {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
    let exponent = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    is_whole(whole) && is_digits(fraction) && is_digits(exponent)
}

/// Whether `text` is `form` with digits in place of its zeros.
fn has_form(text: &str, form: &str) -> bool {
    let shape = |byte: u8| if byte.is_ascii_digit() { b'0' } else { byte };
    text.bytes().map(shape).eq(form.bytes())
}

fn is_day(text: &str) -> bool {
    has_form(text, "0000-00-00") && !text.starts_with("0000") && text.parse::<Date>().is_ok()
}

fn is_date(text: &str) -> bool {
    match text.len() {
        4 => is_day(&format!("{text}-01-01")),
        7 => is_day(&format!("{text}-01")),
        _ => is_day(text),
    }
}

fn is_time(text: &str) -> bool {
    let (clock, fraction) = text.split_once('.').unwrap_or((text, "0"));
    has_form(clock, "00:00:00")
        && is_digits(fraction)
        && &clock[..2] < "24"
        && &clock[3..5] < "60"
        && &clock[6..] <= "60"
}

fn is_instant(text: &str) -> bool {
    let Some((day, rest)) = text.split_once('T') else {
        return false;
    };
    let zoned = rest.strip_suffix('Z').map(|time| (time, "00:00"));
    let Some((time, offset)) = zoned.or_else(|| rest.split_once(['+', '-'])) else {
        return false;
    };
    let is_offset = has_form(offset, "00:00") && offset <= "14:00" && &offset[3..] < "60";
    is_day(day) && is_time(time) && is_offset
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_type_takes_its_own_text_only() {
        #[rustfmt::skip]
        let cases: [(&str, &[&str], &[&str]); 15] = [
            ("string", &[" ", "ü\t\n"], &["", "a\0", "\u{ffff}"]),
            ("code", &["a b", " a "], &["", " "]),
            ("id", &["160.000.000.000.001.54", "a-B"], &["", "a_b", "ü", " a", &"a".repeat(65)]),
            ("uri", &["Task/1/$accept?ac=1"], &["", "a b"]),
            ("oid", &["urn:oid:1.2.276.0"], &["1.2", "urn:oid:3.1", "urn:oid:1.02", "urn:oid:1"]),
            ("uuid", &["urn:uuid:a0010000-0000-0000-0001-000000000000"], &["urn:uuid:A0010000-0000-0000-0001-000000000000"]),
            ("base64Binary", &["QQ==", "QU\r\nJD", "QUI=\n"], &["", "QQ", "QQ=Q", "Q===", "-_-_"]),
            ("date", &["2024", "2024-02", "2024-02-29"], &["2023-02-29", "2024-13", "0000", "20240229", "äö", "2024-02-29T00:00:00Z"]),
            ("dateTime", &["2024", "2024-02-29T23:59:60.5-14:00"], &["2024-02-29T10:00:00", "2024-02-29T10:00Z", "2024-02-29T24:00:00Z"]),
            ("instant", &["2024-02-29T10:00:00+01:00"], &["2024-02-29", "2024-02-29T10:00:00+0100", "2024-02-29T10:00:00+14:01"]),
            ("time", &["08:00:00"], &["08:00", "8:00:00", "08:60:00"]),
            ("decimal", &["1.50", "-0.5", "1e-3"], &["1,5", "01", ".5", "1.", "+1", "1e"]),
            ("integer", &["-2147483648"], &["2147483648", "1.0", "+1"]),
            ("positiveInt", &["1"], &["0", "x"]),
            ("boolean", &["true", " false "], &["True", "1"]),
        ];
        for (name, valid, invalid) in cases {
            let primitive = PRIMITIVES.iter().find(|it| it.name == name).unwrap();
            for text in valid {
                assert!(primitive.value(text).is_some(), "{name} {text:?}");
            }
            for text in invalid {
                assert!(primitive.value(text).is_none(), "{name} {text:?}");
            }
        }
    }
}

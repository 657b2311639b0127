//! Bytes as text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};

/// Bytes that are not text in their encoding.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("it is not valid {encoding}")]
pub struct Undecodable {
    pub encoding: &'static str,
    /// The text with U+FFFD for everything that could not be read.
    pub text: String,
}

/// The text without its byte order mark. That mark decides the encoding, else `charset`, else it is UTF-8.
pub fn decode<'a>(bytes: &'a [u8], charset: Option<&str>) -> Result<Cow<'a, str>, Undecodable> {
    let named = charset.and_then(|name| Encoding::for_label(name.as_bytes()));
    match named.unwrap_or(UTF_8).decode(bytes) {
        (text, _, false) => Ok(text),
        (text, encoding, true) => Err(Undecodable {
            encoding: encoding.name(),
            text: text.into_owned(),
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mark_wins_over_the_charset_and_the_charset_over_utf8() {
        let latin9 = Some("ISO-8859-15");
        assert_eq!(decode(b"\xfe\xff\x20\xac", latin9).unwrap(), "€");
        assert_eq!(decode("\u{feff}€".as_bytes(), latin9).unwrap(), "€");
        assert_eq!(decode(b"\xa4", latin9).unwrap(), "€");
        let refusal = decode(b"1 \xa4", None).unwrap_err();
        assert_eq!((refusal.encoding, &*refusal.text), ("UTF-8", "1 \u{fffd}"));
    }
}

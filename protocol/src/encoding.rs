//! Base64 as the TI writes it and as its services read it.

use base64::Engine;
use base64::alphabet::{STANDARD, URL_SAFE};
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};

pub use base64::DecodeError;

const ANY_PADDING: GeneralPurposeConfig = GeneralPurposeConfig::new()
    .with_decode_padding_mode(DecodePaddingMode::Indifferent)
    .with_decode_allow_trailing_bits(true);
const BASE64: GeneralPurpose = GeneralPurpose::new(&STANDARD, ANY_PADDING);
const BASE64URL: GeneralPurpose =
    GeneralPurpose::new(&URL_SAFE, ANY_PADDING.with_encode_padding(false));

/// Standard base64, padded, on one line.
pub fn base64(bytes: impl AsRef<[u8]>) -> String {
    BASE64.encode(bytes)
}

/// Reads standard base64. White space is skipped and padding is optional.
pub fn from_base64(text: impl AsRef<[u8]>) -> Result<Vec<u8>, DecodeError> {
    let text = text.as_ref();
    BASE64.decode(text).or_else(|_| {
        let mut compact = text.to_vec();
        compact.retain(|byte| !byte.is_ascii_whitespace());
        BASE64.decode(compact)
    })
}

/// Base64url without padding.
pub fn base64url(bytes: impl AsRef<[u8]>) -> String {
    BASE64URL.encode(bytes)
}

/// Reads base64url, with or without padding.
pub fn from_base64url(text: impl AsRef<[u8]>) -> Result<Vec<u8>, DecodeError> {
    BASE64URL.decode(text)
}

/// Why a text does not decode, for people: which character it is, rather than its number.
pub fn explain(error: &DecodeError) -> String {
    match *error {
        DecodeError::InvalidByte(offset, byte) => {
            let origin = match byte {
                b'+' | b'/' => ", as in standard base64",
                b'-' | b'_' => ", as in base64url or a line of PEM",
                _ => "",
            };
            format!("byte {} is `{}`{origin}", offset + 1, byte.escape_ascii())
        }
        DecodeError::InvalidLength(_) => "it has a character too many or too few".to_owned(),
        _ => "its padding is wrong".to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_alphabet_is_written_with_its_own_padding() {
        assert_eq!(base64([0xfb, 0xff]), "+/8=");
        assert_eq!(base64url([0xfb, 0xff]), "-_8");
    }

    #[test]
    fn padding_and_line_breaks_are_tolerated_but_not_the_other_alphabet() {
        assert_eq!(from_base64(" +/\r\n8").unwrap(), [0xfb, 0xff]);
        assert_eq!(from_base64url("-_8=").unwrap(), [0xfb, 0xff]);
        assert!(from_base64("-_8=").is_err());
        assert!(from_base64url("+/8").is_err());
    }

    #[test]
    fn a_stray_character_is_shown() {
        let explained = |text| explain(&from_base64url(text).unwrap_err());
        assert_eq!(explained("ab+d"), "byte 3 is `+`, as in standard base64");
        assert_eq!(explained("abc\n"), r"byte 4 is `\n`");
        assert_eq!(explained("abcde"), "it has a character too many or too few");
    }
}

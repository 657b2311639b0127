//! What ReadVSD returns: the insured data on an eGK, and the proof that the card was present.
//!
//! Each travels as a blob, which is gzip of XML. SOAP and the `pnw` parameter carry blobs in base64.

mod insured;
pub(crate) mod latin9;
mod pruefungsnachweis;
mod pruefziffer;

use std::io::{Read, Write};

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
pub use insured::{Hcv, InsuredData, Payer, Suspension};
pub use pruefungsnachweis::Pruefungsnachweis;
pub use pruefziffer::{Key, Presence, Pruefziffer, Rejection, Version};

/// The most bytes that a blob may expand to. Real ones stay under 2,000.
pub const MAX_BLOB_BYTES: usize = 64 << 10;

/// Why a blob was not read.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("the data is not gzip: {0}")]
    NotGzip(String),
    #[error("the data expands beyond the limit of {MAX_BLOB_BYTES} bytes")]
    TooLarge,
    /// The blob unpacks, but is not XML or does not fit its schema.
    #[error("{0}")]
    Content(String),
}

/// The XML in a blob. ISO-8859-15 is assumed unless it is valid UTF-8 and does not declare otherwise.
pub fn blob_text(blob: &[u8]) -> Result<String, Error> {
    let mut bytes = Vec::new();
    let mut decoder = GzDecoder::new(blob).take(MAX_BLOB_BYTES as u64 + 1);
    let read = decoder.read_to_end(&mut bytes);
    if read.map_err(|error| Error::NotGzip(error.to_string()))? > MAX_BLOB_BYTES {
        return Err(Error::TooLarge);
    }
    let declares_latin9 = |text: &str| {
        let first_tag = text.split('>').next().unwrap_or_default();
        first_tag.to_ascii_uppercase().contains("ISO-8859-15")
    };
    Ok(match str::from_utf8(&bytes) {
        Ok(text) if !declares_latin9(text) => text.to_owned(),
        _ => latin9::decode(&bytes),
    })
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    let written = encoder.write_all(bytes).and_then(|()| encoder.finish());
    written.expect("writing to a Vec cannot fail")
}

fn parse(text: &str) -> Result<crate::xml::Document<'_>, Error> {
    crate::xml::parse(text.as_bytes()).map_err(|error| Error::Content(format!("not XML: {error}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_blob_expands_to_the_limit_and_no_further() {
        let spaces = |count| blob_text(&gzip(&vec![b' '; count])).map(|text| text.len());
        assert_eq!(spaces(MAX_BLOB_BYTES), Ok(MAX_BLOB_BYTES));
        assert_eq!(spaces(MAX_BLOB_BYTES + 1), Err(Error::TooLarge));
        assert!(matches!(blob_text(b"<PN/>"), Err(Error::NotGzip(_))));
    }
}

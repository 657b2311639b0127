//! The format that a document's `MimeType` names, and whether its content has that format.

use encoding_rs::{DecoderResult, Encoding, UTF_8};
use mock_ti_admin_api::Finding;
use mock_ti_text::quote;

use crate::findings::DOCUMENT_FORMAT;
use crate::product_type::ProductType;

/// The formats that a Konnektor tells apart in `Base64Data`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    Text,
    PdfA,
    Tiff,
    /// Anything else, XML included.
    Binary,
}

impl Format {
    pub(super) fn of(mime_type: Option<&str>) -> Self {
        let media_type = mime_type.and_then(|text| text.split(';').next());
        match media_type
            .unwrap_or_default()
            .trim()
            .to_ascii_lowercase()
            .as_str()
        {
            "text/plain" => Self::Text,
            "application/pdf-a" => Self::PdfA,
            "image/tiff" => Self::Tiff,
            _ => Self::Binary,
        }
    }

    /// Its name in the texts of faults.
    pub(super) fn label(self) -> &'static str {
        match self {
            Self::Text => "Text",
            Self::PdfA => "PDF/A",
            Self::Tiff => "TIFF",
            Self::Binary => "Binär",
        }
    }
}

/// What is wrong with the content of the document that a sentence calls `name`.
pub(super) fn flaw(
    name: &str,
    mime_type: &str,
    content: &[u8],
    product_type: ProductType,
) -> Option<Finding> {
    let relabel =
        "Send the `MimeType` that fits the content. A prescription is `text/plain; charset=utf-8`.";
    let (problem, fix) = match Format::of(Some(mime_type)) {
        Format::Text => text_flaw(mime_type, content, product_type)?,
        Format::Tiff
            if content.len() < 8
                || !matches!(content, [b'I', b'I', 42, 0, ..] | [b'M', b'M', 0, 42, ..]) =>
        {
            ("does not start with a TIFF header".to_owned(), relabel)
        }
        Format::PdfA if !content.starts_with(b"%PDF-") => {
            ("does not start with `%PDF-`".to_owned(), relabel)
        }
        Format::PdfA
            if !content
                .windows(PDF_A_MARK.len())
                .any(|window| window == PDF_A_MARK) =>
        {
            (
                "is a PDF whose metadata has no `pdfaid:part`".to_owned(),
                "Convert the document to PDF/A-1 or PDF/A-2.",
            )
        }
        _ => return None,
    };
    let message = format!(
        "The document of {name} has the MimeType {}, but {problem}.",
        quote(mime_type)
    );
    Some(DOCUMENT_FORMAT.because(message).at("Base64Data").fix(fix))
}

/// How a PDF/A names its part of the standard. Its metadata is never compressed.
const PDF_A_MARK: &[u8] = b"pdfaid:part";

fn text_flaw(
    mime_type: &str,
    content: &[u8],
    product_type: ProductType,
) -> Option<(String, &'static str)> {
    let parameters = mime_type.split(';').filter_map(|each| each.split_once('='));
    let charset = { parameters }
        .find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))
        .map(|(_, value)| value.trim().trim_matches('"'));
    let (encoding, reason) = match (charset, product_type) {
        // Product type 5 assumes ISO-8859-15, in which every byte is a character.
        (None, ProductType::Five) => return None,
        (None, ProductType::Six) => (UTF_8, ", which product type 6 assumes without a `charset`"),
        (Some(label), _) => match Encoding::for_label_no_replacement(label.as_bytes()) {
            Some(encoding) => (encoding, ""),
            None => {
                return Some((
                    format!("there is no charset {}", quote(label)),
                    DOCUMENT_FORMAT.fix,
                ));
            }
        },
    };
    // The labels are those of the web, where ASCII means Windows-1252.
    let is_ascii = charset.is_some_and(|label| label.to_ascii_lowercase().ends_with("ascii"));
    let (name, at) = match is_ascii {
        true => ("ASCII", content.iter().position(|byte| !byte.is_ascii())?),
        false => (encoding.name(), first_malformed(encoding, content)?),
    };
    let problem = format!(
        "the byte 0x{:02X} at offset {at} is not valid {name}{reason}",
        content.get(at)?
    );
    Some((
        problem,
        "Encode the document in UTF-8, and send it as `text/plain; charset=utf-8`.",
    ))
}

fn first_malformed(encoding: &'static Encoding, content: &[u8]) -> Option<usize> {
    let mut decoder = match encoding.output_encoding() == encoding {
        true => encoding.new_decoder_without_bom_handling(),
        // For UTF-16, the byte order mark tells the order.
        false => encoding.new_decoder(),
    };
    let (mut buffer, mut offset) = ([0; 4096], 0);
    loop {
        let (result, read, _) =
            decoder.decode_to_utf8_without_replacement(content.get(offset..)?, &mut buffer, true);
        offset += read;
        match result {
            DecoderResult::InputEmpty => return None,
            DecoderResult::OutputFull => {}
            DecoderResult::Malformed(length, after) => {
                return offset.checked_sub(usize::from(length + after));
            }
        }
    }
}

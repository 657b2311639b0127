//! From an HTTP body to a UTF-8 envelope: MTOM/XOP packages and other character sets.

use std::borrow::Cow;
use std::collections::HashMap;

use percent_encoding::percent_decode_str;

use super::ns;
use crate::encoding::{base64, from_base64};
use crate::xml;

/// The most parts in an MTOM package. A batch has at most 250 documents.
pub const MAX_PARTS: usize = 1000;

/// The largest envelope made of an MTOM package, in which one part can be included many times. It has room
/// for the largest body in base64.
pub const MAX_UNPACKED_BYTES: usize = 24 << 20;

/// RFC 2046 allows no more, and the bound keeps the search for delimiters linear.
const MAX_BOUNDARY_BYTES: usize = 70;

/// Why a body yields no envelope.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum UnpackError {
    #[error("the multipart Content-Type needs a boundary of 1 to {MAX_BOUNDARY_BYTES} characters")]
    NoBoundary,
    #[error("the multipart body does not end with the delimiter `--{0}--`")]
    Unterminated(String),
    #[error("the multipart body has no parts")]
    NoParts,
    #[error("the multipart body has more than the limit of {MAX_PARTS} parts")]
    TooManyParts,
    #[error("the headers of part {0} do not end with an empty line")]
    PartHead(usize),
    #[error("part {0} is declared to be base64 but is not")]
    PartEncoding(usize),
    #[error("no part has the Content-ID `<{0}>`")]
    MissingPart(String),
    #[error("with its attachments the envelope exceeds the limit of {MAX_UNPACKED_BYTES} bytes")]
    TooLarge,
    #[error("the root part is not XML: {0}")]
    Root(xml::Error),
}

/// The envelope in an HTTP body, as UTF-8 and with every attachment inlined as base64.
///
/// A plain UTF-8 body is returned as it is, whatever its media type.
pub fn unpack<'a>(content_type: &str, body: &'a [u8]) -> Result<Cow<'a, [u8]>, UnpackError> {
    let media_type = content_type.split(';').next().unwrap_or_default();
    if !media_type.trim().eq_ignore_ascii_case("multipart/related") {
        return Ok(to_utf8(content_type, body));
    }
    let boundary = parameter(content_type, "boundary")
        .filter(|boundary| (1..=MAX_BOUNDARY_BYTES).contains(&boundary.len()))
        .ok_or(UnpackError::NoBoundary)?;
    let parts = parts(body, boundary)?;
    let by_id: HashMap<_, _> = parts.iter().map(|part| (part.id, part)).collect();
    let find = |id: &str| {
        let part = by_id.get(id).copied();
        part.ok_or_else(|| UnpackError::MissingPart(id.to_owned()))
    };
    let root = match parameter(content_type, "start") {
        Some(id) => find(without_brackets(id))?,
        None => parts.first().ok_or(UnpackError::NoParts)?,
    };

    let envelope = to_utf8(root.content_type, &root.body);
    let document = xml::parse(&envelope).map_err(UnpackError::Root)?;
    let includes = document.descendants();
    let mut inlined = Vec::with_capacity(body.len());
    let mut copied = 0;
    for include in includes.filter(|node| node.has_tag_name((ns::XOP.uri, "Include"))) {
        // An include inside another has gone with it.
        let Some(before) = envelope.get(copied..include.range().start) else {
            continue;
        };
        let href = include.attribute("href").unwrap_or_default();
        let id = href.strip_prefix("cid:").unwrap_or(href);
        let part = find(&percent_decode_str(id).decode_utf8_lossy()).or_else(|_| find(id))?;
        if inlined.len() + before.len() + part.body.len().div_ceil(3) * 4 > MAX_UNPACKED_BYTES {
            return Err(UnpackError::TooLarge);
        }
        inlined.extend_from_slice(before);
        inlined.extend_from_slice(base64(&part.body).as_bytes());
        copied = include.range().end;
    }
    inlined.extend_from_slice(envelope.get(copied..).unwrap_or_default());
    Ok(inlined.into())
}

struct Part<'a> {
    id: &'a str,
    content_type: &'a str,
    body: Cow<'a, [u8]>,
}

fn parts<'a>(body: &'a [u8], boundary: &str) -> Result<Vec<Part<'a>>, UnpackError> {
    let delimiter = format!("\n--{boundary}");
    let unterminated = || UnpackError::Unterminated(boundary.to_owned());
    let next = |rest| split_once(rest, delimiter.as_bytes()).ok_or_else(unterminated);
    let mut rest = match body.strip_prefix(delimiter.trim_start().as_bytes()) {
        Some(rest) => rest,
        None => next(body)?.1,
    };
    let mut parts = Vec::new();
    while !rest.starts_with(b"--") {
        if parts.len() == MAX_PARTS {
            return Err(UnpackError::TooManyParts);
        }
        let (part, after) = next(rest)?;
        parts.push(read_part(part, parts.len() + 1)?);
        rest = after;
    }
    Ok(parts)
}

/// `part` starts with the rest of its delimiter's line, which tells how this package ends lines.
fn read_part(part: &[u8], number: usize) -> Result<Part<'_>, UnpackError> {
    let crlf = split_once(part, b"\n").is_some_and(|(line, _)| line.ends_with(b"\r"));
    let (part, empty_line): (_, &[u8]) = match part.strip_suffix(b"\r") {
        Some(part) if crlf => (part, b"\r\n\r\n"),
        _ => (part, b"\n\n"),
    };
    let (head, body) = split_once(part, empty_line).ok_or(UnpackError::PartHead(number))?;
    let head = str::from_utf8(head).map_err(|_| UnpackError::PartHead(number))?;
    let header = |name: &str| {
        let mut headers = head.lines().filter_map(|line| line.split_once(':'));
        let found = headers.find(|(key, _)| key.eq_ignore_ascii_case(name));
        found.map_or("", |(_, value)| value.trim())
    };
    let body = if header("Content-Transfer-Encoding").eq_ignore_ascii_case("base64") {
        Cow::Owned(from_base64(body).map_err(|_| UnpackError::PartEncoding(number))?)
    } else {
        Cow::Borrowed(body)
    };
    Ok(Part {
        id: without_brackets(header("Content-ID")),
        content_type: header("Content-Type"),
        body,
    })
}

/// The header's character set wins over the XML declaration's, as RFC 7303 has it.
fn to_utf8<'a>(content_type: &str, body: &'a [u8]) -> Cow<'a, [u8]> {
    let charset = parameter(content_type, "charset").or_else(|| declared_encoding(body));
    // .NET's StringWriter declares UTF-16 for text that is then sent as UTF-8. Real UTF-16 has a byte order mark.
    let charset = charset.filter(|name| !name.eq_ignore_ascii_case("UTF-16"));
    match mock_ti_text::decode(body, charset) {
        Ok(Cow::Owned(text)) => text.into_bytes().into(),
        // The XML parser names the place of a byte that is not UTF-8.
        _ => body.into(),
    }
}

fn declared_encoding(document: &[u8]) -> Option<&str> {
    let (declaration, _) = split_once(document.strip_prefix(b"<?xml")?, b"?>")?;
    let (_, value) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    value.split(['"', '\'']).nth(1)
}

/// A parameter of a media type. Semicolons inside quotes belong to the value.
fn parameter<'a>(content_type: &'a str, name: &str) -> Option<&'a str> {
    let mut quoted = false;
    let parameters = content_type.split(|character| {
        quoted ^= character == '"';
        character == ';' && !quoted
    });
    let mut pairs = parameters.filter_map(|parameter| parameter.split_once('='));
    let (_, value) = pairs.find(|(key, _)| key.trim().eq_ignore_ascii_case(name))?;
    Some(value.trim().trim_matches('"'))
}

fn without_brackets(id: &str) -> &str {
    id.trim_start_matches('<').trim_end_matches('>')
}

fn split_once<'a>(bytes: &'a [u8], needle: &[u8]) -> Option<(&'a [u8], &'a [u8])> {
    let mut windows = bytes.windows(needle.len());
    let (before, rest) = bytes.split_at(windows.position(|window| window == needle)?);
    Some((before, rest.strip_prefix(needle)?))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const MTOM: &str = r#"Multipart/Related; start-info="text/xml; boundary=no"; start="<root>"; boundary="uuid:b""#;

    fn package(hrefs: &[&str], attachment: &[u8]) -> Vec<u8> {
        let include = |href| format!("<x:Include xmlns:x='{}' href='{href}'/>", ns::XOP.uri);
        let includes: String = hrefs.iter().map(include).collect();
        let root = format!("\r\n--uuid:b\r\ncontent-id: <root>\r\n\r\n<a>{includes}</a>");
        let head = b"--uuid:b\r\nContent-ID: <doc@example.test>\r\n\r\n";
        [head, attachment, root.as_bytes(), b"\r\n--uuid:b--\r\n"].concat()
    }

    #[test]
    fn a_broken_package_is_refused_with_its_cause() {
        let refusal = |content_type, body: &[u8]| unpack(content_type, body).unwrap_err();
        let whole = package(&["cid:other"], b"x");
        let crowded = "--uuid:b\r\n\r\n\r\n".repeat(MAX_PARTS + 1) + "--uuid:b--";
        let refusals = [
            refusal("multipart/related", &whole),
            refusal(MTOM, &whole[..whole.len() - 14]),
            refusal(MTOM, &whole),
            refusal(MTOM, crowded.as_bytes()),
        ];
        insta::assert_snapshot!(refusals.map(|each| each.to_string()).join("\n"), @r"
        the multipart Content-Type needs a boundary of 1 to 70 characters
        the multipart body does not end with the delimiter `--uuid:b--`
        no part has the Content-ID `<other>`
        the multipart body has more than the limit of 1000 parts
        ");
    }

    #[test]
    fn one_part_cannot_be_included_without_end() {
        let bomb = package(&["cid:doc@example.test"; 400], &vec![0; 1 << 17]);
        assert!(matches!(unpack(MTOM, &bomb), Err(UnpackError::TooLarge)));
    }

    #[test]
    fn other_character_sets_become_utf8() {
        let utf16 = "\u{feff}<a>ü</a>".encode_utf16().flat_map(u16::to_le_bytes);
        let declared = b"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xfc</a>";
        let misdeclared = "<?xml version='1.0' encoding='ISO-8859-1'?><a>ü</a>";
        for (content_type, body) in [
            ("text/xml", utf16.collect()),
            ("text/xml", declared.to_vec()),
            ("text/xml; charset=ISO-8859-15", b"<a>\xfc</a>".to_vec()),
            ("application/xml;charset=UTF-8", misdeclared.into()),
            (
                "text/xml",
                misdeclared.replace("ISO-8859-1", "utf-16").into(),
            ),
        ] {
            let envelope = unpack(content_type, &body).unwrap();
            assert_eq!(
                xml::text(xml::parse(&envelope).unwrap().root_element()),
                "ü"
            );
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_attachment_is_inlined(attachment in "[\r\n\\-a\u{80}]{0,12}") {
            let body = package(&["cid:doc%40example.test"], attachment.as_bytes());
            let expected = format!("<a>{}</a>", base64(&attachment));
            prop_assert_eq!(unpack(MTOM, &body).unwrap(), expected.as_bytes());
        }

        #[test]
        fn a_damaged_package_never_panics(at: prop::sample::Index, byte: u8) {
            let mut body = package(&["cid:doc@example.test"], b"attachment");
            *at.get_mut(&mut body) = byte;
            if let Ok(envelope) = unpack(MTOM, &body) {
                prop_assert!(xml::parse(&envelope).is_ok());
            }
        }
    }
}

//! The refusal of a document that is not FHIR R4.

use mock_ti_admin_api::Violation;
use mock_ti_fhir::{Format, Problem};
use mock_ti_runtime::{Answer, Stop};

use super::findings::MALFORMED;
use super::lookalike;
use crate::refusal::Refused;

/// The byte order marks that production refuses. That of UTF-32LE begins with that of UTF-16LE.
const MARKS: [(&[u8], &str); 5] = [
    (b"\xef\xbb\xbf", "UTF-8"),
    (b"\xff\xfe\0\0", "UTF-32"),
    (b"\0\0\xfe\xff", "UTF-32"),
    (b"\xff\xfe", "UTF-16"),
    (b"\xfe\xff", "UTF-16"),
];

/// The byte order mark that `bytes` begin with, in words.
pub(crate) fn byte_order_mark(bytes: &[u8]) -> Option<String> {
    let (mark, encoding) = MARKS.iter().find(|(mark, _)| bytes.starts_with(mark))?;
    let bytes: Vec<_> = mark.iter().map(|byte| format!("{byte:02X}")).collect();
    Some(format!(
        "the bytes {}, the byte order mark of {encoding}",
        bytes.join(" ")
    ))
}

pub(super) fn malformed(
    error: &mock_ti_fhir::Error,
    bytes: &[u8],
    format: Format,
    what: &str,
) -> Stop<Refused> {
    let text = match (&error.problem, format, error.line) {
        (Problem::Syntax(_) | Problem::TooDeep, ..) | (.., None) => {
            format!("Input is not a FHIR+{format}/UTF-8 document")
        }
        (_, Format::Xml, Some(line)) => format!("XML error on line {line}"),
        (_, Format::Json, _) => "validation of JSON document failed".to_owned(),
    };
    let finding = match Format::sniff(bytes) {
        _ if bytes.is_empty() => MALFORMED
            .because(format!("{what} is empty."))
            .fix("Send the resource that this operation takes."),
        Some(actual) if actual != format => MALFORMED
            .because(format!(
                "{what} is read as {format}, but it begins like {actual}."
            ))
            .fix(
                "Let the inner Content-Type name the body's format. What is signed is always XML.",
            ),
        None if let Some((actual, fix)) = lookalike::identify(bytes) => MALFORMED
            .because(format!("{what} is {actual}, not FHIR in {format}."))
            .fix(fix),
        _ if let Err(error) = str::from_utf8(bytes) => MALFORMED
            .because(format!(
                "{what} is not UTF-8: the byte at offset {} starts no character.",
                error.valid_up_to()
            ))
            .fix("Encode the resource in UTF-8, whatever the platform's default encoding is."),
        _ => {
            let stop = if error.to_string().ends_with('?') {
                ""
            } else {
                "."
            };
            MALFORMED.because(format!("{what} is not FHIR R4 in {format}: {error}{stop}"))
        }
    };
    let field = Some(error.path.as_str()).filter(|path| !path.is_empty());
    let mut finding = finding.at(field.unwrap_or("body"));
    let line = error.line.filter(|_| Format::sniff(bytes) == Some(format));
    finding.violations.extend(line.map(|line| Violation {
        path: error.path.clone(),
        line: Some(line),
        column: None,
        rule: "structure".to_owned(),
        value: None,
        message: format!("The document is not FHIR R4 in {format}: {}", error.problem),
        fix: finding.fix.clone(),
    }));
    Refused::new(400, text).because(finding)
}

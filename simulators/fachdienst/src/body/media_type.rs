//! The format that the inner Content-Type names.

use mock_ti_fhir::Format;
use mock_ti_protocol::inner_http::MediaType;
use mock_ti_runtime::Answer;
use mock_ti_text::quote;

use super::findings::CONTENT_TYPE_WRONG;
use crate::call::Call;
use crate::refusal::{Handled, Refused};

pub(super) fn declared_format(call: &Call<'_>) -> Handled<Format> {
    let refuse = |status, text: String, message: String, fix: &str| {
        let finding = CONTENT_TYPE_WRONG.because(message).at("Content-Type");
        Err(Refused::new(status, text).because(finding.fix(fix)))
    };
    let Some(header) = call.header("Content-Type") else {
        let text = "Missing ContentType in request header".to_owned();
        let message = "The inner request has no Content-Type.".to_owned();
        return refuse(400, text, message, CONTENT_TYPE_WRONG.fix);
    };
    let Some(media_type) = MediaType::parse(header) else {
        let message = format!(
            "The inner Content-Type {} is not `type/subtype[;name=value]`.",
            quote(header)
        );
        let fix =
            "Send one media type. Follow each `;` with `name=value`, and put no `;` at the end.";
        return refuse(
            400,
            format!("wrong format of MimeType: {header}"),
            message,
            fix,
        );
    };
    let (essence, charset) = (
        &media_type.essence,
        media_type.parameter("charset").unwrap_or_default(),
    );
    let lower_case = charset.to_ascii_lowercase();
    if !["", "utf-8"].contains(&lower_case.as_str()) {
        let text =
            format!("Invalid content type encoding received: {essence};charset={lower_case}");
        let fix = match lower_case.trim_matches('"') {
            "utf-8" => "Write `charset=utf-8` without quotes.",
            "utf8" => "Write `charset=utf-8` with its hyphen.",
            _ => "Encode the body in UTF-8, and write `charset=utf-8`.",
        };
        return refuse(
            415,
            text,
            format!("The body's charset is {}, not `utf-8`.", quote(charset)),
            fix,
        );
    }
    match essence.as_str() {
        "application/fhir+xml" | "application/xml" => Ok(Format::Xml),
        "application/fhir+json" | "application/json" => Ok(Format::Json),
        _ => refuse(
            415,
            format!("Invalid content type (mime type) received: {header}"),
            format!(
                "The inner Content-Type is {}, which is none of FHIR's media types.",
                quote(header)
            ),
            CONTENT_TYPE_WRONG.fix,
        ),
    }
}

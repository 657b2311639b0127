//! The checks on `payload.contentString`.

mod schema;
mod url;

use jiff::civil::{Date, date};
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::MessageKind::{DispenseRequest, Reply};
use mock_ti_protocol::ids::Flow;
use mock_ti_runtime::{Answer, Stop};
use mock_ti_text::quote;
use serde_json::Value;

use super::findings::PAYLOAD_WRONG;
use super::send::Envelope;
use crate::body::Inspection;
use crate::refusal::{Handled, Refused};

/// The most bytes in a payload.
const MAX_BYTES: usize = 10_240;

const VERSION_3_FROM: Date = date(2026, 10, 1);

const FIELD: &str = "Communication.payload.contentString";

const ONE_STRING: &str = "Send one `payload` with a `contentString`.";

pub(super) fn check(
    inspection: &Inspection<'_>,
    communication: &Element,
    envelope: &Envelope<'_>,
) -> Handled<()> {
    let (kind, flow) = (envelope.kind, envelope.about.flow());
    let payloads: Vec<_> = communication.all("payload").collect();
    let text = match payloads[..] {
        [] if kind == DispenseRequest && flow == Flow::Diga => return Ok(()),
        [payload] => payload.text("contentString").ok_or_else(|| {
            invalid(
                "Payload type must be 'contentString'.",
                "The payload has no `contentString`.",
                ONE_STRING,
            )
        })?,
        _ => {
            let message = format!(
                "The Communication has {} payloads instead of one.",
                payloads.len()
            );
            return Err(invalid(
                "Must be exactly one payload item.",
                message,
                ONE_STRING,
            ));
        }
    };
    if text.len() > MAX_BYTES {
        let message = format!(
            "The payload has {} bytes, and the limit is {MAX_BYTES}.",
            text.len()
        );
        return Err(invalid(
            "Payload must not exceed 10 KB.",
            message,
            "Send a shorter payload.",
        ));
    }
    if !matches!(kind, DispenseRequest | Reply) {
        return Ok(());
    }
    let json: Value = serde_json::from_str(text).map_err(|error| {
        let message = format!("The payload {} is no JSON: {error}.", quote(text));
        invalid(
            "Invalid JSON in payload.contentString",
            message,
            "Put a JSON object into `contentString`. Only other kinds of message take free text.",
        )
    })?;
    let version = version_of(inspection, &json)?;
    schema::check(kind == Reply, version, &json).map_err(|violation| {
        let text = "Invalid payload: does not conform to expected JSON schema: validation of JSON document failed";
        let finding = PAYLOAD_WRONG.because(format!("In this payload of version {version}, {violation}"));
        Refused::new(400, text).because(finding.at(FIELD))
    })?;
    match (kind, version) {
        (Reply, 1) => check_reply(&json),
        (DispenseRequest, _) if flow == Flow::TRezept => check_t_rezept(&json),
        _ => Ok(()),
    }
}

fn version_of(inspection: &Inspection<'_>, json: &Value) -> Handled<i64> {
    match json["version"].as_i64() {
        Some(3) if inspection.today < VERSION_3_FROM => Err(invalid(
            format!("Communication payload version 3 will be valid from {VERSION_3_FROM}"),
            inspection
                .with_clock_note(format!("Payload version 3 is valid from {VERSION_3_FROM}.")),
            "Send version 1 until that day.",
        )),
        Some(version @ (1 | 3)) => Ok(version),
        Some(version) => Err(invalid(
            format!("Invalid payload version: {version}"),
            format!("The payload's `version` is {version}, not 1 or 3."),
            "Send version 1 or 3.",
        )),
        None => {
            let is_object =
                |text: &str| serde_json::from_str::<Value>(text).is_ok_and(|it| it.is_object());
            let (message, fix) = match (json, json.get("version")) {
                (Value::String(text), _) if is_object(text) => (
                    "The payload is a JSON string that holds the object, so it was serialised twice.".to_owned(),
                    "Serialise the object once, and let your FHIR library escape that text.",
                ),
                (Value::Object(_), found) => (
                    format!("The payload's `version` is {}.", found.map_or("missing".to_owned(), |it| quote(&it.to_string()))),
                    "Send `version` as the number 1 or 3, without quotes or a fraction.",
                ),
                _ => (format!("The payload {} is no JSON object.", quote(&json.to_string())), "Send one JSON object."),
            };
            Err(invalid("version must be 'integer'", message, fix))
        }
    }
}

fn check_reply(json: &Value) -> Handled<()> {
    let code = ["pickUpCodeHR", "pickUpCodeDMC"]
        .into_iter()
        .find(|key| json.get(key).is_some());
    let supply = json["supplyOptionsType"].as_str().unwrap_or_default();
    if let Some(code) = code.filter(|_| supply != "onPremise") {
        let message =
            format!("`{code}` goes only with `onPremise`, but `supplyOptionsType` is `{supply}`.");
        return Err(invalid(
            "Invalid payload: Value of 'supplyOptionsType' must be 'onPremise'",
            message,
            "Leave the code out, or offer `onPremise`.",
        ));
    }
    if let Some(url) = json["url"].as_str()
        && let Err((problem, fix)) = url::check(url)
    {
        let message = format!("`url` is {}, which {problem}.", quote(url));
        return Err(invalid("Invalid payload: URL not valid.", message, fix));
    }
    Ok(())
}

fn check_t_rezept(json: &Value) -> Handled<()> {
    match json["supplyOptionsType"].as_str() {
        None => Err(invalid(
            "supplyOptionsType must be 'string'",
            "In flow 166 every dispense request needs `supplyOptionsType`.",
            "Send the `communicationType` `order`, with `onPremise` or `delivery`.",
        )),
        Some("shipment") => {
            let finding = PAYLOAD_WRONG.because(
                "`supplyOptionsType` is `shipment`, but a T-Rezept may not be sent by post.",
            );
            let text = "for flowType 166 only onPremise and delivery are allowed";
            Err(Refused::new(400, text).because(
                finding
                    .at(FIELD)
                    .fix("Offer only `onPremise` and `delivery` in flow 166."),
            ))
        }
        Some(_) => Ok(()),
    }
}

fn invalid(diagnostics: impl Into<String>, message: impl Into<String>, fix: &str) -> Stop<Refused> {
    let finding = PAYLOAD_WRONG.because(message).at(FIELD).fix(fix);
    Refused::new(400, "Invalid request body")
        .with_diagnostics(diagnostics)
        .because(finding)
}

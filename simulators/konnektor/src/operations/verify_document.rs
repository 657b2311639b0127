//! VerifyDocument: a CMS signature and its certificate. A bad signature is a result, not a fault.

mod report;

use jiff::Timestamp;
use mock_ti_admin_api::LayerKind;
use mock_ti_protocol::cms::{SignedData, Verified};
use mock_ti_protocol::encoding::{base64, from_base64};
use mock_ti_protocol::soap::{self, Status, ns};
use mock_ti_protocol::xml::Writer;
use mock_ti_runtime::Layer;
use mock_ti_runtime::findings::NOT_SIMULATED;

use crate::call::{Call, Parts, bad_argument};
use crate::codes;
use crate::findings::{ARGUMENT_INVALID, NOT_VALID};
use crate::refusal::Result;
use crate::schema::Content::{All, Sequence, Text, Unchecked};
use crate::schema::common::{
    CONTEXT, DOCUMENT, INCLUDE_REVOCATION_INFO, SCHEMAS, TV_MODE, VIEWER_INFO,
};
use crate::schema::{Element, Value, attribute, imported, own};
use crate::verdict::Verdict;

const TIME: Element = imported(ns::DSS, "CurrentTime", Unchecked).or(&imported(
    ns::DSS,
    "SpecificTime",
    Text(Value::DateTime),
));

const OPTIONAL_INPUTS: &[Element] = &[
    own("VerifyManifests", Unchecked).optional(),
    own("UseVerificationTime", Sequence(&[TIME])).optional(),
    imported(ns::DSS, "AdditionalKeyInfo", Unchecked).optional(),
    imported(ns::VR, "ReturnVerificationReport", Unchecked).optional(),
    SCHEMAS,
    VIEWER_INFO,
];

const SIGNATURE: Element = imported(ns::DSS, "Base64Signature", Text(Value::Base64))
    .with(&[attribute("Type", Value::Any)])
    .or(&imported(ns::DS, "Signature", Unchecked).or(&imported(
        ns::DSS,
        "SignaturePtr",
        Unchecked,
    )));

pub(super) const REQUEST: Element = own(
    "VerifyDocument",
    Sequence(&[
        CONTEXT,
        TV_MODE.optional(),
        own("OptionalInputs", All(OPTIONAL_INPUTS)).optional(),
        DOCUMENT.optional(),
        imported(ns::DSS, "SignatureObject", Sequence(&[SIGNATURE])).optional(),
        INCLUDE_REVOCATION_INFO,
    ]),
);

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let exchange = call.exchange;
    call.context()?;
    let (signature, detached) = signature_and_document(call)?;
    exchange.request_layer(Layer::new(LayerKind::Cms, "CMS", &signature));

    let checked = verify(&signature, detached.as_deref());
    let verified = checked.as_ref().ok().map(|(_, verified)| verified);
    let (time_type, time) = reference_time(call, verified);
    let verdict = match &checked {
        Ok((_, verified)) => Verdict::of_certificate(call, &verified.certificate, time).await?,
        Err((problem, fix)) => Verdict::Invalid {
            code: codes::SIGNATURE_INVALID,
            reason: format!("The signature does not verify: {problem}."),
            fix,
        },
    };
    let status = verdict
        .explain(exchange)
        .map_or(Status::Ok, |error| Status::Warning(Some(error)));

    let is_update_wanted =
        call.body.flag("IncludeRevocationInfo") && matches!(verdict, Verdict::Valid);
    let updated =
        checked
            .as_ref()
            .ok()
            .filter(|_| is_update_wanted)
            .and_then(|(signed, verified)| {
                let mut signed = signed.clone();
                signed.set_ocsp_response(exchange.sandbox.ocsp_response(&verified.certificate)?);
                Some(signed.encode(call.make().cms_encoding))
            });
    let is_report_wanted = call
        .body
        .part("OptionalInputs/ReturnVerificationReport")
        .is_some();
    Ok(call.with_status(&status, &[ns::DSS], |xml| {
        xml.element("SIG:VerificationResult", |xml| {
            xml.leaf("SIG:HighLevelResult", verdict.as_str())
                .leaf("SIG:TimestampType", time_type)
                .leaf("SIG:Timestamp", soap::date_time(time));
        });
        if updated.is_some() || is_report_wanted {
            xml.element("SIG:OptionalOutputs", |xml| {
                updated
                    .iter()
                    .for_each(|signature| write_updated(xml, signature));
                if is_report_wanted {
                    let signer = checked
                        .as_ref()
                        .ok()
                        .and_then(|(signed, _)| signed.only_signer().ok());
                    let short_text = signer.and_then(|signer| signer.short_text());
                    report::write(xml, &verdict, verified, short_text, time);
                }
            });
        }
    }))
}

/// An enveloping signature can also come as the document.
fn signature_and_document(call: &Call<'_>) -> Result<(Vec<u8>, Option<Vec<u8>>)> {
    let body = call.body;
    for (parent, name) in [
        ("SignatureObject", "Base64Signature"),
        ("Document", "Base64Data"),
        ("Document", "Base64XML"),
    ] {
        if body
            .token(&format!("{parent}/{name}"))
            .is_some_and(|text| text.is_empty())
        {
            let fix = format!("Fill it, or leave `{parent}` out.");
            return Err(bad_argument(name, format!("{name} is empty."), &fix));
        }
    }
    let document = body
        .bytes("Document/Base64Data")
        .or_else(|| body.bytes("Document/Base64XML"));
    match (body.bytes("SignatureObject/Base64Signature"), document) {
        (Some(signature), document) => Ok((signature, document)),
        (None, Some(document)) if SignedData::parse(&document).is_ok() => Ok((document, None)),
        (None, document)
            if body.part("SignatureObject").is_some()
                || document.as_ref().is_some_and(|it| it.starts_with(b"%PDF")) =>
        {
            Err(codes::SIGNATURE_TYPE.because(
                NOT_SIMULATED.because("Only CMS signatures are verified, not those of XML or PDF."),
            ))
        }
        (None, _) => {
            let finding = ARGUMENT_INVALID.because(
                "The request has no SignatureObject, and no Document that is a CMS signature.",
            );
            let fix = "Send the signature as `dss:SignatureObject/dss:Base64Signature`.";
            Err(codes::NO_SIGNATURE.because(finding.at("SignatureObject").fix(fix)))
        }
    }
}

/// The signature and its signer, or the problem and its fix.
fn verify(
    signature: &[u8],
    detached: Option<&[u8]>,
) -> std::result::Result<(SignedData, Verified), (String, &'static str)> {
    let signed = SignedData::parse(signature).map_err(|error| {
        let problem =
            match from_base64(signature).is_ok_and(|inner| SignedData::parse(&inner).is_ok()) {
                true => "it was put into base64 twice".to_owned(),
                false => format!("it is no CMS, as {error}"),
            };
        (
            problem,
            "Send the bytes of the CMS signature, in base64 once.",
        )
    })?;
    let fix = match (signed.content(), detached) {
        (None, None) => "The signature is detached, so send the signed document in `Document`.",
        _ => NOT_VALID.fix,
    };
    let verified = signed
        .verify(detached)
        .map_err(|error| (error.to_string(), fix))?;
    Ok((signed, verified))
}

/// The instant at which the certificate must have been good, and its `TimestampType`.
fn reference_time(call: &Call<'_>, verified: Option<&Verified>) -> (&'static str, Timestamp) {
    let now = call.exchange.now();
    match (
        call.body.part("OptionalInputs/UseVerificationTime"),
        verified,
    ) {
        (Some(wish), _) => {
            let specific = wish
                .string("SpecificTime")
                .and_then(|time| soap::from_date_time(&time));
            ("USER_DEFINED_TIMESTAMP", specific.unwrap_or(now))
        }
        (None, Some(verified)) => ("SIGNATURE_EMBEDDED_TIMESTAMP", verified.signing_time),
        (None, None) => ("SYSTEM_TIMESTAMP", now),
    }
}

fn write_updated(xml: &mut Writer, signature: &[u8]) {
    xml.element("dss:UpdatedSignature", |xml| {
        xml.element("dss:SignatureObject", |xml| {
            xml.leaf_with(
                "dss:Base64Signature",
                &[("Type", ns::SIGNATURE_CMS)],
                base64(signature),
            );
        });
    });
}

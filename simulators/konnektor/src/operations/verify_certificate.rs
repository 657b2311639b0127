//! VerifyCertificate: a certificate's chain, validity and revocation, and the roles that it names.

use mock_ti_admin_api::LayerKind;
use mock_ti_protocol::encoding::from_base64;
use mock_ti_protocol::soap::{self, Status, ns};
use mock_ti_protocol::x509::Certificate;
use mock_ti_runtime::Layer;

use crate::call::{Call, Parts, bad_argument};
use crate::refusal::Result;
use crate::schema::Content::{Sequence, Text};
use crate::schema::common::CONTEXT;
use crate::schema::{Element, Value, imported, own};
use crate::verdict::Verdict;

/// The upper bound of RFC 5280.
const MAX_COMMON_NAME: usize = 64;

pub(super) const REQUEST: Element = own(
    "VerifyCertificate",
    Sequence(&[
        CONTEXT,
        imported(ns::CERTCMN, "X509Certificate", Text(Value::Base64)),
        own("VerificationTime", Text(Value::DateTime)).optional(),
    ]),
);

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let exchange = call.exchange;
    let der = call.body.bytes("X509Certificate").unwrap_or_default();
    exchange.request_layer(Layer::new(LayerKind::Certificate, "X509Certificate", &der));
    let certificate = read(&der)?;
    call.context()?;
    if let Some((card, ..)) = exchange.sandbox.card_of(&certificate) {
        exchange.card(&card.profile.id);
    }
    // This tells a retry from the check of another certificate.
    if let Some(name) = certificate.common_name() {
        exchange.subject(String::from_iter(name.chars().take(MAX_COMMON_NAME)));
    }

    let at = call
        .body
        .string("VerificationTime")
        .and_then(|time| soap::from_date_time(&time));
    let verdict = Verdict::of_certificate(call, &certificate, at.unwrap_or(exchange.now())).await?;
    let error = verdict.explain(exchange);
    let status = match verdict {
        Verdict::Inconclusive(_) => Status::Warning(error.clone()),
        Verdict::Valid | Verdict::Invalid { .. } => Status::Ok,
    };
    let roles = certificate
        .admission()
        .map_or(&[][..], |admission| &admission.profession_oids);
    Ok(call.with_status(&status, &[], |xml| {
        xml.element("CERT:VerificationStatus", |xml| {
            xml.leaf("CERT:VerificationResult", verdict.as_str());
            error.iter().for_each(|error| error.write(xml));
        });
        xml.element("CERT:RoleList", |xml| {
            for role in roles {
                xml.leaf("CERT:Role", role.to_string());
            }
            // The schema demands one.
            if roles.is_empty() {
                xml.leaf("CERT:Role", "");
            }
        });
    }))
}

fn read(der: &[u8]) -> Result<Certificate> {
    Certificate::from_der(der).map_err(|error| {
        let problem = if der.trim_ascii_start().starts_with(b"-----BEGIN") {
            "is PEM text in base64".to_owned()
        } else if from_base64(der).is_ok_and(|inner| Certificate::from_der(&inner).is_ok()) {
            "is a certificate that was put into base64 twice".to_owned()
        } else {
            format!("has {} bytes that are no certificate: {error}", der.len())
        };
        bad_argument(
            "X509Certificate",
            format!("X509Certificate {problem}."),
            "Send the DER certificate, in base64 once.",
        )
    })
}

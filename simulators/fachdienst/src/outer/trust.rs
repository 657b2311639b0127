//! The downloads by which a client comes to trust the VAU and the IDP.

use http::HeaderValue;
use mock_ti_certs::{Authority, ServiceKey};
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::x509::Certificate;
use mock_ti_runtime::{Answer, Exchange, NotFound, Response, Stop, response};
use mock_ti_text::quote;
use serde_json::{Value, json};

use super::Plain;
use super::findings::{ENDPOINT_RETIRED, OCSP_QUERY_INVALID, ROOT_UNKNOWN};

type Served = Result<Response, Stop<Plain>>;

/// Whose certificates the retired lists hold, in their order.
const LISTED: [ServiceKey; 3] = [
    ServiceKey::Vau,
    ServiceKey::IdpDiscovery,
    ServiceKey::IdpSignature,
];

pub(super) fn vau_certificate(exchange: &Exchange) -> Response {
    response(
        200,
        "application/pkix-cert",
        shown(exchange, ServiceKey::Vau).der().to_vec(),
    )
}

pub(super) async fn vau_ocsp_response(exchange: &Exchange) -> Served {
    ocsp_response_about(exchange, &shown(exchange, ServiceKey::Vau)).await
}

pub(super) fn pki_certificates(exchange: &Exchange) -> Served {
    let ours = Authority::Root(0).common_name();
    let refuse = |status, text, problem: String, fix: &str| {
        let finding =
            ROOT_UNKNOWN.because(format!("{problem} The root of the test PKI is `{ours}`."));
        Plain::Text(status, text).because(finding.at("currentRoot").fix(fix))
    };
    let Some(root) = parameter(exchange, "currentRoot") else {
        return Err(refuse(
            400,
            "Missing mandatory query parameter currentRoot",
            "`currentRoot` is missing or empty.".to_owned(),
            "Send the full common name of the root that the client trusts as `currentRoot`.",
        ));
    };
    let Some(found) = exchange.sandbox.pki_certificates(&root) else {
        return Err(refuse(
            404,
            "Root CN is not valid or unknown",
            format!("No root is called {}.", quote(&root)),
            if root.contains("RCA99") {
                "Send the root's common name in full and alone, URL-encoded once."
            } else {
                ROOT_UNKNOWN.fix
            },
        ));
    };
    Ok(json_response(
        &json!({"ca_certs": list(&found.ca_certs), "add_roots": list(&found.add_roots)}),
    ))
}

pub(super) async fn ocsp_response(exchange: &Exchange) -> Served {
    let refuse = |status, text, field, message: &str, fix: &str| {
        Plain::Text(status, text).because(OCSP_QUERY_INVALID.because(message).at(field).fix(fix))
    };
    let required = |name, text| {
        parameter(exchange, name).ok_or_else(|| {
            refuse(
                400,
                text,
                name,
                &format!("`{name}` is missing or empty."),
                OCSP_QUERY_INVALID.fix,
            )
        })
    };
    let issuer = required("issuer-cn", "Missing mandatory query parameter issuer-cn")?;
    let serial = required("serial-nr", "Missing mandatory query parameter serial-nr")?;
    if !serial.bytes().all(|byte| byte.is_ascii_digit()) {
        let message = format!(
            "`serial-nr` is {}, which is no decimal number.",
            quote(&serial)
        );
        return Err(refuse(
            400,
            "Query parameter serial-nr is not a number",
            "serial-nr",
            &message,
            "Write the serial number in decimal, not in hex.",
        ));
    }
    match exchange.sandbox.certificate_by_serial(&issuer, &serial) {
        Ok(certificate) => ocsp_response_about(exchange, &certificate).await,
        Err(NotFound::Issuer) => {
            let message = format!(
                "No CA has the common name {}. The services' is `{}`.",
                quote(&issuer),
                shown_issuer(exchange)
            );
            Err(refuse(
                400,
                "Issuer CN is not valid or unknown",
                "issuer-cn",
                &message,
                "Send the common name of the certificate's issuer in full and alone, URL-encoded once. A CA of your own must be in `trusted_cas`.",
            ))
        }
        Err(NotFound::Serial) => {
            let message = format!(
                "{} has issued no certificate of this sandbox with the serial number {}.",
                quote(&issuer),
                quote(&serial)
            );
            Err(refuse(
                404,
                "Certificate not found",
                "serial-nr",
                &message,
                "Take the issuer and the serial number from one certificate of this sandbox, and write the number in decimal.",
            ))
        }
    }
}

pub(super) fn certificate_list(exchange: &Exchange) -> Response {
    if !is_legacy(exchange) {
        return response(200, "application/json", "");
    }
    let found = exchange
        .sandbox
        .pki_certificates(&Authority::Root(0).common_name());
    let (add_roots, ca_certs) = found
        .map(|found| (found.add_roots, found.ca_certs))
        .unwrap_or_default();
    let ee_certs = LISTED.map(|key| shown(exchange, key));
    before_sunset(
        &json!({"add_roots": list(&add_roots), "ca_certs": list(&ca_certs), "ee_certs": list(&ee_certs)}),
    )
}

pub(super) async fn ocsp_list(exchange: &Exchange) -> Served {
    if !is_legacy(exchange) {
        return Ok(response(200, "application/json", ""));
    }
    let mut responses = Vec::new();
    for key in LISTED {
        responses.extend(
            exchange
                .deliver_ocsp(&shown(exchange, key))
                .await?
                .map(base64),
        );
    }
    Ok(before_sunset(&json!({"OCSP Responses": responses})))
}

/// A retired list as the last releases that had it served it.
fn before_sunset(body: &Value) -> Response {
    let mut response = json_response(body);
    let sunset = HeaderValue::from_static("Wed, 31 Dec 2025 22:59:59 UTC");
    response.headers_mut().insert("sunset", sunset);
    response
}

/// Whether a retired endpoint is to be served as it used to be. The client is warned either way.
fn is_legacy(exchange: &Exchange) -> bool {
    let legacy = exchange.settings().legacy;
    let effect = if legacy {
        "It was served because of the setting `legacy`."
    } else {
        "As in production, the answer is empty."
    };
    exchange.warn(
        ENDPOINT_RETIRED.because(format!("`{}` is retired. {effect}", exchange.request.path)),
    );
    legacy
}

async fn ocsp_response_about(exchange: &Exchange, certificate: &Certificate) -> Served {
    let Some(der) = exchange.deliver_ocsp(certificate).await? else {
        let finding = OCSP_QUERY_INVALID.because(format!(
            "No responder answers for the issuer {}.",
            quote(&certificate.issuer())
        ));
        return Err(Plain::Text(404, "Certificate not found").because(finding));
    };
    Ok(response(200, "application/ocsp-response", der))
}

fn shown_issuer(exchange: &Exchange) -> String {
    let vau = exchange.sandbox.service_key(ServiceKey::Vau);
    vau.certificate.issuer_common_name().unwrap_or_default()
}

fn shown(exchange: &Exchange, key: ServiceKey) -> Certificate {
    exchange.sandbox.service_identity(key).certificate.clone()
}

fn parameter(exchange: &Exchange, name: &str) -> Option<String> {
    exchange
        .request
        .parameter(name)
        .filter(|value| !value.trim().is_empty())
}

fn list(certificates: &[Certificate]) -> Vec<String> {
    certificates
        .iter()
        .map(|certificate| base64(certificate.der()))
        .collect()
}

fn json_response(body: &Value) -> Response {
    response(200, "application/json;charset=utf-8", body.to_string())
}

//! `POST /ocsp` and `GET /ocsp/{request}` (RFC 6960, appendix A).

use http::header::ALLOW;
use http::{HeaderValue, Method};
use mock_ti_admin_api::{FaultId, Finding, LayerKind, Operation, Service};
use mock_ti_protocol::encoding::{from_base64, from_base64url};
use mock_ti_protocol::ocsp::{self, CertId, Status, Unsuccessful};
use mock_ti_text::quote;
use percent_encoding::percent_decode_str;

use crate::trust::Issuer;
use crate::{
    Answer, Exchange, Layer, Listing, Outcome, Request, Response, Simulator, Stop, empty_response,
    findings, provoked, response,
};

/// The OCSP responder.
pub const SIMULATOR: Simulator = Simulator {
    service: Service::Ocsp,
    title: "OCSP",
    serves,
    handle: |exchange| Box::pin(handle(exchange)),
    routes: || {
        let listing = |request: &str| Listing::served(request.to_owned(), Operation::Ocsp, "");
        vec![listing("POST /ocsp"), listing("GET /ocsp/{request}")]
    },
    findings: &[FINDINGS],
    migrations: &[],
};

const PATH: &str = "/ocsp";
const MEDIA_TYPE: &str = "application/ocsp-response";

findings! {
    REQUEST_MALFORMED = "ocsp-request-malformed" {
        title: "The OCSP request cannot be read",
        fix: "POST the DER bytes of an OCSPRequest as `application/ocsp-request`, or GET `/ocsp/` followed by their base64, percent-encoded.",
    }
    ISSUER_UNKNOWN = "ocsp-issuer-unknown" {
        title: "The OCSP request names a CA that the sandbox does not know",
        fix: "Hash the subject's DER and the bare public key of the CA that issued the certificate, from `/_admin/trust/cas.pem` or `roots.pem`. Add a CA of your own to `trusted_cas`.",
    }
    SERIAL_UNKNOWN = "ocsp-serial-unknown" {
        title: "The OCSP request names a serial number that the CA has not issued",
        fix: "Pair the certificate with its own issuer, and ask the sandbox that has the card.",
    }
}

fn serves(request: &Request) -> bool {
    let rest = request.path.strip_prefix(PATH);
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// Answers a request to the responder. Like any responder, it declines within HTTP 200.
async fn handle(exchange: &Exchange) -> Outcome {
    let result = async {
        exchange.begin(Operation::Ocsp).await?;
        answer(exchange, &request_bytes(&exchange.request)?).await
    };
    exchange.conclude(result.await, |declined| declined.render(200))
}

/// Answers a DER request that the Fachdienst forwards from `/ocspf`. One that cannot be read gets 400.
pub async fn respond(exchange: &Exchange, request_der: &[u8]) -> Result<Response, Box<Outcome>> {
    let result = answer(exchange, request_der).await;
    result.or_else(|stop| Ok(exchange.explain(stop)?.render(400)))
}

enum Declined {
    Ocsp(Unsuccessful),
    Method,
    Down,
}

impl Declined {
    fn render(self, status_if_malformed: u16) -> Response {
        match self {
            Self::Ocsp(reason @ Unsuccessful::MalformedRequest) => {
                response(status_if_malformed, MEDIA_TYPE, reason.to_der())
            }
            Self::Ocsp(reason) => response(200, MEDIA_TYPE, reason.to_der()),
            Self::Method => {
                let mut response = empty_response(405);
                let allowed = HeaderValue::from_static("GET, POST");
                response.headers_mut().insert(ALLOW, allowed);
                response
            }
            Self::Down => response(503, "text/plain", "Service Unavailable"),
        }
    }
}

impl Answer for Declined {
    fn internal_error() -> Self {
        Self::Ocsp(Unsuccessful::InternalError)
    }
}

fn request_bytes(request: &Request) -> Result<Vec<u8>, Stop<Declined>> {
    match request.method {
        Method::POST => Ok(request.body.to_vec()),
        Method::GET => {
            let text = request.path.strip_prefix(PATH).unwrap_or_default();
            let text = text.trim_start_matches('/');
            let decoded: Vec<u8> = percent_decode_str(text).collect();
            let der = from_base64(&decoded).or_else(|_| from_base64url(&decoded));
            der.map_err(|_| {
                let message = format!("What follows `/ocsp/` is not base64: {}.", quote(text));
                malformed(REQUEST_MALFORMED.because(message).at("path"))
            })
        }
        ref other => {
            let message = format!("The method is {}, not GET or POST.", quote(other.as_str()));
            let finding = REQUEST_MALFORMED.because(message).at("method");
            Err(Declined::Method.because(finding))
        }
    }
}

async fn answer(exchange: &Exchange, der: &[u8]) -> Result<Response, Stop<Declined>> {
    exchange.request_layer(Layer::new(LayerKind::Ocsp, "OCSP request", der));
    let request = ocsp::Request::from_der(der).map_err(|error| unreadable(der, &error))?;
    let sandbox = &exchange.sandbox;
    let mut first_issuer = None;
    let mut answers = Vec::new();
    for cert_id in request.cert_ids {
        let mut issuers = sandbox.issuers();
        let Some(issuer) = issuers.find(|it| cert_id.names_issuer(&it.certificate)) else {
            return Err(unknown_issuer(&cert_id));
        };
        answers.push(look_up(exchange, cert_id, &issuer));
        first_issuer.get_or_insert(issuer);
    }
    if let Some(fault) = exchange.fire(FaultId::OcspResponderDown).await? {
        return Err(Declined::Down.because(provoked(&fault)));
    }
    let issuer = first_issuer.expect("a request that was read names a certificate");
    let reply = sandbox.reply(issuer, answers, request.nonce);
    Ok(response(200, MEDIA_TYPE, exchange.deliver(reply).await?))
}

fn look_up(exchange: &Exchange, cert_id: CertId, issuer: &Issuer) -> ocsp::Answer {
    let (sandbox, serial) = (&exchange.sandbox, cert_id.serial_decimal());
    if let Some(certificate) = sandbox.issued(issuer, &serial) {
        if let Some((card, ..)) = sandbox.card_of(&certificate) {
            exchange.card(&card.profile.id);
        }
        return sandbox.answer(cert_id, issuer, &certificate);
    }
    let status = match issuer.authority {
        None => Status::Good,
        Some(authority) => {
            let message = format!(
                "`{}` has no certificate with the serial number {serial} in this sandbox, so its status is `unknown`.",
                authority.common_name()
            );
            exchange.warn(SERIAL_UNKNOWN.because(message).at("CertID.serialNumber"));
            Status::Unknown
        }
    };
    ocsp::Answer {
        cert_id,
        status,
        fingerprint: None,
    }
}

fn unreadable(der: &[u8], error: &ocsp::Error) -> Stop<Declined> {
    let is_request = |bytes: Vec<u8>| ocsp::Request::from_der(&bytes).is_ok();
    let finding = match error {
        _ if der.is_empty() => REQUEST_MALFORMED.because("The request is empty."),
        ocsp::Error::Malformed(_) if from_base64(der).is_ok_and(is_request) => REQUEST_MALFORMED
            .because("The request is base64 text, where its DER bytes belong.")
            .fix("Send the DER bytes themselves in a POST, and encode them only once in a GET."),
        ocsp::Error::TooLarge(_) | ocsp::Error::CertificateCount(_) => REQUEST_MALFORMED
            .because(format!("The request is not answered: {error}."))
            .fix("Ask about one certificate in each request."),
        _ => REQUEST_MALFORMED.because(format!("The request cannot be read: {error}.")),
    };
    malformed(finding.at("OCSPRequest"))
}

fn malformed(finding: Finding) -> Stop<Declined> {
    Declined::Ocsp(Unsuccessful::MalformedRequest).because(finding)
}

fn unknown_issuer(cert_id: &CertId) -> Stop<Declined> {
    let message = format!(
        "The issuer's hashes beside the serial number {} match no CA of this sandbox under SHA-1, SHA-256, SHA-384 or SHA-512.",
        cert_id.serial_decimal()
    );
    let finding = ISSUER_UNKNOWN.because(message).at("CertID");
    Declined::Ocsp(Unsuccessful::Unauthorized).because(finding)
}

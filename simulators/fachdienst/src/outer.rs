//! The endpoints outside the VAU, and errors that are answered in the clear.

pub(crate) mod findings;
#[cfg(test)]
mod tests;
mod trust;

use http::HeaderValue;
use http::header::CONNECTION;
use mock_ti_admin_api::{FaultId, Service};
use mock_ti_crypto::random;
use mock_ti_runtime::findings::user_agent;
use mock_ti_runtime::{Answer, Exchange, Outcome, Request, Response, Stop, ocsp, response};
use mock_ti_text::{did_you_mean, quote};
use serde_json::json;

use crate::channel;
use crate::route::ROUTES;
use findings::ENDPOINT_UNKNOWN;

/// The names of the Fachdienst's operations in the journal and in faults. `VAU` also covers all inner ones.
pub const OPERATIONS: &[&str] = &{
    let mut names = [""; ENDPOINTS.len() + ROUTES.len()];
    let mut index = 0;
    while index < names.len() {
        names[index] = match index.checked_sub(ENDPOINTS.len()) {
            None => ENDPOINTS[index].operation,
            Some(route) => ROUTES[route].operation,
        };
        index += 1;
    }
    names
};

/// Whether the request is for the Fachdienst. That includes near misses, so that they get an explanation.
pub fn serves(request: &Request) -> bool {
    let first = first_segment(&request.path);
    request
        .origin
        .known_host
        .is_some_and(|host| host.service == Service::Fachdienst)
        || (!first.is_empty()
            && ENDPOINTS
                .iter()
                .any(|endpoint| first_segment(endpoint.path).eq_ignore_ascii_case(first)))
        || is_inner_resource(first)
}

/// Answers a request to the Fachdienst.
pub async fn handle(exchange: &Exchange) -> Outcome {
    let served = serve(exchange).await;
    let mut outcome = exchange.conclude(served, |error| error.render(&exchange.request));
    if let (Outcome::Answer(response), Some(id)) =
        (&mut outcome, exchange.request.headers.get("x-request-id"))
    {
        response.headers_mut().insert("x-request-id", id.clone());
    }
    outcome
}

/// An error that is not encrypted.
#[derive(Debug)]
pub(crate) enum Plain {
    /// From the proxy in front of the VAU.
    Text(u16, &'static str),
    /// From the VAU, before it knows a response key.
    Vau {
        status: u16,
        error: String,
        message: Option<&'static str>,
    },
}

/// The faults that can strike any request on its way to the service.
pub(crate) async fn reach(exchange: &Exchange) -> Result<(), Stop<Plain>> {
    if exchange.fire(FaultId::AddressUnreachable).await?.is_some() {
        return Err(Stop::interrupt(Outcome::HangUp));
    }
    exchange.checkpoint().await
}

struct Endpoint {
    method: &'static str,
    path: &'static str,
    operation: &'static str,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Vau,
    VauCertificate,
    VauOcspResponse,
    PkiCertificates,
    OcspResponse,
    OcspForwarder,
    CertList,
    OcspList,
    Tsl,
    TslHash,
    Random,
    Probe,
}

macro_rules! endpoints {
    ($($method:literal $operation:literal $($rest:literal)? => $kind:ident;)*) => {
        [$(Endpoint { method: $method, path: concat!("/", $operation $(, $rest)?), operation: $operation, kind: Kind::$kind },)*
         Endpoint { method: "GET", path: "/", operation: "probe", kind: Kind::Probe }]
    };
}

const ENDPOINTS: &[Endpoint] = &endpoints! {
    "POST" "VAU" "/0" => Vau;
    "GET" "VAUCertificate" => VauCertificate;
    "GET" "VAUCertificateOCSPResponse" => VauOcspResponse;
    "GET" "PKICertificates" => PkiCertificates;
    "GET" "OCSPResponse" => OcspResponse;
    "POST" "ocspf" => OcspForwarder;
    "GET" "CertList" => CertList;
    "GET" "OCSPList" => OcspList;
    "GET" "TSL.xml" => Tsl;
    "GET" "TSL.sha2" => TslHash;
    "GET" "Random" => Random;
};

async fn serve(exchange: &Exchange) -> Result<Response, Stop<Plain>> {
    let request = &exchange.request;
    let path = request
        .path
        .strip_suffix('/')
        .filter(|path| !path.is_empty())
        .unwrap_or(&request.path);
    let pseudonym = path
        .strip_prefix("/VAU/")
        .filter(|pseudonym| !pseudonym.contains('/'));
    let is_meant = |endpoint: &&Endpoint| {
        if pseudonym.is_some() {
            endpoint.kind == Kind::Vau
        } else {
            endpoint.path == path
        }
    };
    let endpoint = ENDPOINTS
        .iter()
        .find(is_meant)
        .ok_or_else(|| not_found(path))?;
    exchange.operation(endpoint.operation);
    if request.method != endpoint.method {
        let message = format!(
            "{} takes {}, not {}.",
            quote(path),
            endpoint.method,
            quote(request.method.as_str())
        );
        return Err(Stop::refuse(
            Plain::Text(405, "Method Not Allowed"),
            ENDPOINT_UNKNOWN.because(message).at("Method"),
        ));
    }
    if let Some(finding) = user_agent(request, None) {
        exchange.warn(finding);
    }
    if endpoint.kind != Kind::Vau {
        channel::check_routing_header(exchange, "X-erp-user", &["l", "v", "k"]);
        reach(exchange).await?;
    }
    let trust_list = || exchange.sandbox.trust_list(request.origin.base_url());
    match endpoint.kind {
        Kind::Vau => channel::serve(exchange, pseudonym.unwrap_or_default()).await,
        Kind::VauCertificate => Ok(trust::vau_certificate(exchange)),
        Kind::VauOcspResponse => trust::vau_ocsp_response(exchange).await,
        Kind::PkiCertificates => trust::pki_certificates(exchange),
        Kind::OcspResponse => trust::ocsp_response(exchange).await,
        Kind::OcspForwarder => Err(Stop::interrupt(
            ocsp::respond(exchange, &request.body).await,
        )),
        Kind::CertList => Ok(trust::certificate_list(exchange)),
        Kind::OcspList => trust::ocsp_list(exchange).await,
        Kind::Tsl => Ok(response(200, "text/xml", trust_list().xml)),
        Kind::TslHash => Ok(response(200, "text/plain", trust_list().hash())),
        Kind::Random => Ok(response(
            200,
            "application/json",
            json!(hex::encode(random::<128>())).to_string(),
        )),
        Kind::Probe => Ok(response(200, "text/plain", "")),
    }
}

fn not_found(path: &str) -> Stop<Plain> {
    let first = first_segment(path);
    let hint = if is_inner_resource(first) {
        format!(" {first} is served only inside the VAU.")
    } else if first.eq_ignore_ascii_case("VAU") {
        " The channel is at `/VAU/`, in capitals, followed by `0` or the Userpseudonym and nothing else.".to_owned()
    } else {
        did_you_mean(path, ENDPOINTS.iter().map(|endpoint| endpoint.path))
    };
    let finding = ENDPOINT_UNKNOWN.because(format!("There is no endpoint {}.{hint}", quote(path)));
    Stop::refuse(Plain::Text(404, "Not Found"), finding.at("Path"))
}

fn first_segment(path: &str) -> &str {
    path.split('/').nth(1).unwrap_or_default()
}

fn is_inner_resource(segment: &str) -> bool {
    ROUTES.iter().any(|route| route.resource() == segment)
}

impl Plain {
    fn render(self, request: &Request) -> Response {
        match self {
            Self::Text(status, text) => response(status, "text/plain", text),
            Self::Vau {
                status,
                error,
                message,
            } => {
                let mut body = json!({
                    "x-request-id": request.header("x-request-id").unwrap_or("unknown X-Request-Id"),
                    "status": status,
                    "error": format!("vau decryption failed: {error}"),
                });
                if let Some(message) = message {
                    body["message"] = message.into();
                }
                let mut response = response(status, "application/json", body.to_string());
                response
                    .headers_mut()
                    .insert(CONNECTION, HeaderValue::from_static("close"));
                response
            }
        }
    }
}

impl Answer for Plain {
    fn internal_error() -> Self {
        Self::Vau {
            status: 500,
            error: "unexpected exception".to_owned(),
            message: None,
        }
    }
}

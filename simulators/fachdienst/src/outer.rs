//! The endpoints outside the VAU, and errors that are answered in the clear.

mod directory;
pub(crate) mod findings;
#[cfg(test)]
mod tests;
mod trust;

use http::HeaderValue;
use http::header::CONNECTION;
use mock_ti_admin_api::{FaultId, Operation, Service};
use mock_ti_crypto::random;
use mock_ti_runtime::findings::user_agent;
use mock_ti_runtime::{
    Answer, Endpoint, Exchange, Listing, Outcome, Request, Response, Stop, endpoints, ocsp,
    response,
};
use mock_ti_text::{did_you_mean, quote};
use serde_json::json;

use crate::channel;
use crate::routes::{self, ROUTES};
use findings::ENDPOINT_UNKNOWN;

const ENDPOINTS: &[Endpoint<Plain>] = endpoints! { |exchange, id|
    "POST" "/VAU/{id}" Vau "`{id}` is `0` or the Userpseudonym" => channel::serve(exchange, id).await;
    "GET" "/VAUCertificate" VauCertificate => Ok(trust::vau_certificate(exchange));
    "GET" "/VAUCertificateOCSPResponse" VauCertificateOcspResponse => trust::vau_ocsp_response(exchange).await;
    "GET" "/PKICertificates" PkiCertificates => trust::pki_certificates(exchange);
    "GET" "/OCSPResponse" OcspResponse => trust::ocsp_response(exchange).await;
    "POST" "/ocspf" OcspForwarder => ocsp::respond(exchange, &exchange.request.body).await.map_err(Stop::Interrupted);
    "GET" "/CertList" CertList "empty, unless `legacy` is set" => Ok(trust::certificate_list(exchange));
    "GET" "/OCSPList" OcspList "empty, unless `legacy` is set" => trust::ocsp_list(exchange).await;
    "GET" "/TSL.xml" Tsl => Ok(response(200, "text/xml", exchange.sandbox.trust_list(exchange.request.origin.base_url()).xml));
    "GET" "/TSL.sha2" TslHash => Ok(response(200, "text/plain", exchange.sandbox.trust_list(exchange.request.origin.base_url()).hash()));
    "GET" "/Random" Random => Ok(response(200, "application/json", json!(hex::encode(random::<128>())).to_string()));
    "GET" "/" Probe => Ok(response(200, "text/plain", ""));
};

pub(crate) fn listings() -> Vec<Listing> {
    let socket = Listing::served(
        "GET /subscription".to_owned(),
        Operation::SubscriptionSocket,
        "a websocket",
    );
    let outer = ENDPOINTS.iter().map(Endpoint::listing).chain([socket]);
    outer
        .chain(directory::listings())
        .chain(routes::listings())
        .collect()
}

pub(crate) fn serves(request: &Request) -> bool {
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
        || directory::is_meant(request)
}

pub(crate) async fn handle(exchange: &Exchange) -> Outcome {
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

async fn serve(exchange: &Exchange) -> Result<Response, Stop<Plain>> {
    let (request, path) = (&exchange.request, &exchange.request.path);
    if directory::is_meant(request) {
        return Err(directory::refuse(exchange));
    }
    let (endpoint, id) =
        (Endpoint::at(ENDPOINTS, request).next()).ok_or_else(|| not_found(path))?;
    exchange.operation(endpoint.operation);
    if request.method != endpoint.method {
        let message = format!(
            "{} takes {}, not {}.",
            quote(path),
            endpoint.method,
            quote(request.method.as_str())
        );
        return Err(Plain::Text(405, "Method Not Allowed").because(
            ENDPOINT_UNKNOWN
                .because(message)
                .at("Method")
                .fix(format!("Send the request as {}.", endpoint.method)),
        ));
    }
    if let Some(finding) = user_agent(request, None) {
        exchange.warn(finding);
    }
    if endpoint.operation != Operation::Vau {
        channel::check_routing_header(exchange, "X-erp-user", &["l", "v", "k"]);
        reach(exchange).await?;
    }
    (endpoint.run)(exchange, id).await
}

fn not_found(path: &str) -> Stop<Plain> {
    let first = first_segment(path);
    let (hint, fix) = if is_inner_resource(first) {
        (
            format!(" {first} is served only inside the VAU."),
            ENDPOINT_UNKNOWN.fix,
        )
    } else if first.eq_ignore_ascii_case("VAU") {
        (
            " The channel is at `/VAU/`, in capitals, followed by `0` or the Userpseudonym and nothing else.".to_owned(),
            "Post to `/VAU/0` at first. The FHIR path belongs to the inner request.",
        )
    } else {
        (
            did_you_mean(path, ENDPOINTS.iter().map(|endpoint| endpoint.path)),
            "Append the endpoint's path to the Fachdienst's base URL, in exact case and with nothing after it.",
        )
    };
    let finding = ENDPOINT_UNKNOWN.because(format!("There is no endpoint {}.{hint}", quote(path)));
    Plain::Text(404, "Not Found").because(finding.at("Path").fix(fix))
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

//! Which path is which endpoint. Production's paths come first, then those of gematik's reference server.

use http::header::ALLOW;
use http::{HeaderValue, Method};
use mock_ti_admin_api::{Finding, Operation};
use mock_ti_runtime::findings::NOT_SIMULATED;
use mock_ti_runtime::{
    Answer, Endpoint, Exchange, Listing, Outcome, Request, Response, empty_response, endpoints,
    response,
};
use mock_ti_text::{did_you_mean, quote};

use crate::discovery::Keys;
use crate::federation::{self, insurer};
use crate::findings::{BODY_TOO_LARGE, REDIRECT_FOLLOWED, ROUTE_UNKNOWN};
use crate::refusal::{Checked, Error, Refused};
use crate::{challenge, clients, code, discovery, pairing, signed_challenge, sso, token};

/// The largest body. A signed challenge has about 5 KiB, and forms and JSON take 40 times their size once parsed.
const MAX_BODY_BYTES: usize = 256 * 1024;

const ROUTES: &[Endpoint<Refused>] = endpoints! { |exchange, id|
    "GET" "/.well-known/openid-configuration" Discovery => discovery::document(exchange).await;
    "GET" "/certs" Keys => Ok(discovery::keys(&exchange.sandbox, Keys::Both));
    "GET" "/certs/puk_idp_sig" Keys => Ok(discovery::keys(&exchange.sandbox, Keys::Signing));
    "GET" "/certs/puk_idp_enc" Keys => Ok(discovery::keys(&exchange.sandbox, Keys::Encryption));
    "GET" "/auth" Challenge => challenge::handle(exchange).await;
    "POST" "/auth" SignedChallenge => signed_challenge::handle(exchange).await;
    "POST" "/auth/sso_response" Sso => sso::handle(exchange).await;
    "POST" "/token" Token => token::handle(exchange).await;
    "POST" "/pairings" RegisterPairing => pairing::register::handle(exchange).await;
    "GET" "/pairings" ListPairings => pairing::list(exchange).await;
    "DELETE" "/pairings/{id}" DeletePairing => pairing::delete(exchange, id).await;
    "POST" "/auth/alternative" DeviceLogin => pairing::login::handle(exchange).await;
    "GET" "/directory/fed_idp_list" InsurerList => federation::list(exchange).await;
    "GET" "/fedauth" FederationStart => federation::start(exchange).await;
    "POST" "/fedauth" FederationFinish => federation::finish(exchange).await;
    "GET" "/insurer/auth" InsurerLogin "the simulated insurer" => insurer::authorize(exchange).await;
    "GET" "/insurer/logo.png" InsurerLogo "the simulated insurer" => Ok(insurer::logo());
    "GET" "/discoveryDocument" Discovery "the reference server's path" => discovery::document(exchange).await;
    "GET" "/auth/realms/idp/.well-known/openid-configuration" Discovery "the reference server's path"
        => discovery::document(exchange).await;
    "GET" "/jwks" Keys "the reference server's path" => Ok(discovery::keys(&exchange.sandbox, Keys::Both));
    "GET" "/idpSig/jwk.json" Keys "the reference server's path" => Ok(discovery::keys(&exchange.sandbox, Keys::Signing));
    "GET" "/idpEnc/jwk.json" Keys "the reference server's path" => Ok(discovery::keys(&exchange.sandbox, Keys::Encryption));
    "GET" "/sign_response" Challenge "the reference server's path" => challenge::handle(exchange).await;
    "POST" "/sign_response" SignedChallenge "the reference server's path" => signed_challenge::handle(exchange).await;
    "POST" "/sso_response" Sso "the reference server's path" => sso::handle(exchange).await;
    "POST" "/alt_response" DeviceLogin "the reference server's path" => pairing::login::handle(exchange).await;
    "GET" "/fed_idp_list" InsurerList "the reference server's path" => federation::list(exchange).await;
};

/// The paths of the fast track, which the GesundheitsID has replaced.
const FAST_TRACK: [&str; 2] = ["/directory/kk_apps", "/extauth"];

pub(crate) fn serves(request: &Request) -> bool {
    Endpoint::at(ROUTES, request).next().is_some()
        || is_fast_track(request)
        || redirected_code(request).is_some()
}

pub(crate) async fn handle(exchange: &Exchange) -> Outcome {
    exchange.conclude(dispatch(exchange).await, |refused| match refused {
        Refused::Numbered(error) => error.body(exchange),
        Refused::Http(response) => response,
    })
}

pub(crate) fn listings() -> Vec<Listing> {
    let left_out = FAST_TRACK.map(|path| Listing::left_out(format!("GET {path}"), "fast track"));
    ROUTES
        .iter()
        .map(Endpoint::listing)
        .chain(left_out)
        .collect()
}

async fn dispatch(exchange: &Exchange) -> Checked<Response> {
    let request = &exchange.request;
    let method = if request.method == Method::HEAD {
        "GET"
    } else {
        request.method.as_str()
    };
    let Some((endpoint, id)) = Endpoint::at(ROUTES, request).find(|(row, _)| row.method == method)
    else {
        if method == "DELETE" && request.path.trim_end_matches('/') == "/pairings" {
            exchange.operation(Operation::DeletePairing);
            let finding = ROUTE_UNKNOWN.because("The path does not name the pairing to delete.");
            let fix = "Send `DELETE <uri_pair>/<key_identifier>`.";
            return Err(Error::METHOD_NOT_ALLOWED.because(finding.at("key_identifier").fix(fix)));
        }
        let (response, finding) = unserved(exchange);
        return Err(Refused::Http(response).because(finding));
    };
    exchange.begin(endpoint.operation).await?;
    let length = request.body.len();
    if length > MAX_BODY_BYTES {
        let message = format!("The body has {length} bytes, past the limit of {MAX_BODY_BYTES}.");
        let finding = BODY_TOO_LARGE.because(&message);
        return Err(Refused::Http(response(413, "text/plain", message)).because(finding));
    }
    // A browser or an image library calls the insurer, and neither has the app's User-Agent.
    if !matches!(
        endpoint.operation,
        Operation::InsurerLogin | Operation::InsurerLogo
    ) {
        clients::check_user_agent(exchange)?;
    }
    (endpoint.run)(exchange, id).await
}

fn unserved(exchange: &Exchange) -> (Response, Finding) {
    let request = &exchange.request;
    let path = quote(&request.path);
    if is_fast_track(request) {
        exchange.operation(Operation::FastTrack);
        let message = format!("{path} belongs to the fast track, which production no longer has.");
        let fix = "Log in with the GesundheitsID, at `federation_authorization_endpoint`.";
        return (empty_response(501), NOT_SIMULATED.because(message).fix(fix));
    }
    let sent_to =
        redirected_code(request).and_then(|value| code::redirect_uri(&exchange.sandbox, &value));
    if request.method == Method::GET && sent_to.is_some_and(|uri| has_path(&uri, &request.path)) {
        exchange.operation(Operation::Redirect);
        let message = format!(
            "An authorization code of this IDP arrived at {path}, the path of its `redirect_uri`, so the client followed the 302."
        );
        return (
            empty_response(404),
            REDIRECT_FOLLOWED.because(message).at("code"),
        );
    }
    let allowed = Endpoint::at(ROUTES, request)
        .map(|(row, _)| row.method)
        .collect::<Vec<_>>()
        .join(", ");
    if allowed.is_empty() {
        let hint = did_you_mean(&request.path, ROUTES.iter().map(|row| row.path));
        return (
            empty_response(404),
            ROUTE_UNKNOWN.because(format!("The IDP has no path {path}.{hint}")),
        );
    }
    let mut response = empty_response(405);
    response.headers_mut().insert(
        ALLOW,
        HeaderValue::from_str(&allowed).expect("method names are ASCII"),
    );
    let message = format!(
        "{path} takes {allowed}, but the request is a {}.",
        quote(request.method.as_str())
    );
    (
        response,
        ROUTE_UNKNOWN.because(message).fix(format!(
            "Send the request as {}.",
            allowed.replace(", ", " or ")
        )),
    )
}

/// `path` lacks the prefix of its sandbox.
fn has_path(uri: &str, path: &str) -> bool {
    let target = uri.split('?').next().unwrap_or_default();
    target
        .trim_end_matches('/')
        .ends_with(path.trim_end_matches('/'))
}

fn is_fast_track(request: &Request) -> bool {
    FAST_TRACK.contains(&request.path.trim_end_matches('/'))
}

/// The `code` of a request that looks like our own redirect, at whatever path. Every JOSE header starts with `eyJ`.
fn redirected_code(request: &Request) -> Option<String> {
    request
        .query
        .contains("code=eyJ")
        .then(|| request.parameter("code"))?
}

//! Which path is which endpoint. Production's paths come first, then those of gematik's reference server.

use http::header::ALLOW;
use http::{HeaderValue, Method};
use mock_ti_admin_api::Finding;
use mock_ti_runtime::findings::NOT_SIMULATED;
use mock_ti_runtime::{Exchange, Request, Response, Stop, empty_response};
use mock_ti_text::{did_you_mean, quote};

use crate::code;
use crate::discovery::Keys;
use crate::error::Checked;
use crate::findings::{REDIRECT_FOLLOWED, ROUTE_UNKNOWN};

#[derive(Clone, Copy)]
pub(crate) enum Endpoint {
    Discovery,
    Keys(Keys),
    Challenge,
    SignedChallenge,
    Sso,
    Token,
}

const ROUTES: &[(&str, &str, Endpoint)] = &[
    (
        "GET",
        "/.well-known/openid-configuration",
        Endpoint::Discovery,
    ),
    ("GET", "/certs", Endpoint::Keys(Keys::Both)),
    ("GET", "/certs/puk_idp_sig", Endpoint::Keys(Keys::Signing)),
    (
        "GET",
        "/certs/puk_idp_enc",
        Endpoint::Keys(Keys::Encryption),
    ),
    ("GET", "/auth", Endpoint::Challenge),
    ("POST", "/auth", Endpoint::SignedChallenge),
    ("POST", "/auth/sso_response", Endpoint::Sso),
    ("POST", "/token", Endpoint::Token),
    ("GET", "/discoveryDocument", Endpoint::Discovery),
    (
        "GET",
        "/auth/realms/idp/.well-known/openid-configuration",
        Endpoint::Discovery,
    ),
    ("GET", "/jwks", Endpoint::Keys(Keys::Both)),
    ("GET", "/idpSig/jwk.json", Endpoint::Keys(Keys::Signing)),
    ("GET", "/idpEnc/jwk.json", Endpoint::Keys(Keys::Encryption)),
    ("GET", "/sign_response", Endpoint::Challenge),
    ("POST", "/sign_response", Endpoint::SignedChallenge),
    ("POST", "/sso_response", Endpoint::Sso),
];

/// The paths that production has and we leave out, with what they belong to.
const LEFT_OUT: &[(&str, &str)] = &[
    ("/auth/alternative", "pairing"),
    ("/alt_response", "pairing"),
    ("/pairings", "pairing"),
    ("/directory/fed_idp_list", "federation"),
    ("/fed_idp_list", "federation"),
    ("/fedauth", "federation"),
    ("/directory/kk_apps", "federation"),
    ("/extauth", "federation"),
];

impl Endpoint {
    pub(crate) fn operation(self) -> &'static str {
        match self {
            Self::Discovery => "discovery",
            Self::Keys(_) => "keys",
            Self::Challenge => "challenge",
            Self::SignedChallenge => "signed-challenge",
            Self::Sso => "sso",
            Self::Token => "token",
        }
    }
}

pub(crate) fn is_known(request: &Request) -> bool {
    routes(request).next().is_some()
        || left_out(request).is_some()
        || redirected_code(request).is_some()
}

pub(crate) fn resolve(exchange: &Exchange) -> Checked<Endpoint> {
    let request = &exchange.request;
    let method = if request.method == Method::HEAD {
        "GET"
    } else {
        request.method.as_str()
    };
    if let Some((_, endpoint)) = routes(request).find(|(allowed, _)| *allowed == method) {
        return Ok(endpoint);
    }
    let (response, finding) = unserved(exchange);
    exchange.report(finding);
    Err(Stop::interrupt(response.into()))
}

fn unserved(exchange: &Exchange) -> (Response, Finding) {
    let request = &exchange.request;
    let path = quote(&request.path);
    if let Some(feature) = left_out(request) {
        exchange.operation(feature);
        let message = format!(
            "{path} belongs to {feature}, which is not simulated. Only the login with a card or an SSO token is."
        );
        return (empty_response(501), NOT_SIMULATED.because(message));
    }
    if redirected_code(request).is_some_and(|value| code::is_ours(&exchange.sandbox, &value)) {
        exchange.operation("redirect");
        let message = format!(
            "An authorization code of this IDP arrived at {path}, so the client followed the 302 to its `redirect_uri`."
        );
        return (
            empty_response(404),
            REDIRECT_FOLLOWED.because(message).at("code"),
        );
    }
    let allowed = routes(request)
        .map(|(method, _)| method)
        .collect::<Vec<_>>()
        .join(", ");
    if allowed.is_empty() {
        let hint = did_you_mean(&request.path, ROUTES.iter().map(|(_, path, _)| *path));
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
    (response, ROUTE_UNKNOWN.because(message))
}

fn routes(request: &Request) -> impl Iterator<Item = (&'static str, Endpoint)> {
    let path = request.path.trim_end_matches('/');
    let matching = ROUTES.iter().filter(move |(_, known, _)| *known == path);
    matching.map(|&(method, _, endpoint)| (method, endpoint))
}

fn left_out(request: &Request) -> Option<&'static str> {
    let is_below = |path: &str| {
        let rest = request.path.strip_prefix(path);
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    };
    LEFT_OUT
        .iter()
        .find(|(path, _)| is_below(path))
        .map(|&(_, feature)| feature)
}

/// The `code` of a request that looks like our own redirect, at whatever path. Every JOSE header starts with `eyJ`.
fn redirected_code(request: &Request) -> Option<String> {
    request
        .query
        .contains("code=eyJ")
        .then(|| request.parameter("code"))?
}

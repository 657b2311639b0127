//! The four access modes: plain, TLS, basic auth and client certificates.

use mock_ti_admin_api::{ClientSystem, Finding, KonnektorAccess, Registrations, Severity};
use mock_ti_protocol::encoding::from_base64;
use mock_ti_protocol::x509::{Certificate, TlsCertificate};
use mock_ti_runtime::{Answer, Exchange, Stop};
use mock_ti_text::quote;

use crate::findings::{NOT_AUTHENTICATED, WRONG_ENDPOINT};
use crate::refusal::{Refused, Result};

/// Who has been admitted.
pub(crate) enum Caller {
    /// The mode asks for no credentials.
    Anyone,
    /// The client systems whose credentials were shown. Several can share them.
    ClientSystems(Vec<String>),
}

/// Why credentials were not taken, and the fix.
type Unproven = (String, &'static str);

/// Lets a request in, or refuses it before its body is looked at.
pub(crate) fn admit(exchange: &Exchange) -> Result<Caller> {
    let (request, mode) = (&exchange.request, exchange.settings().konnektor_access);
    if mode != KonnektorAccess::Plain && !request.origin.is_tls {
        let endpoint = quote(&format!("{}{}", request.origin.tls_url, request.path));
        let message = format!(
            "The call came over plain HTTP, but TLS is mandatory: the endpoint is {endpoint}."
        );
        return Err(Refused::Http(403).because(WRONG_ENDPOINT.because(message)));
    }
    let (client_systems, status, field) = match mode {
        KonnektorAccess::Plain | KonnektorAccess::Tls => return Ok(Caller::Anyone),
        KonnektorAccess::BasicAuth if !request.headers.contains_key("authorization") => {
            return Err(ask_for_password());
        }
        KonnektorAccess::BasicAuth => (by_password(exchange), 401, "Authorization"),
        KonnektorAccess::ClientCertificate => (by_certificate(exchange), 403, "client certificate"),
    };
    let refuse = |(problem, fix): Unproven| {
        Refused::Http(status).because(NOT_AUTHENTICATED.because(problem).at(field).fix(fix))
    };
    client_systems.map(Caller::ClientSystems).map_err(refuse)
}

/// .NET and Apache HttpClient send credentials only after this challenge, so to get it is no mistake.
fn ask_for_password() -> Stop<Refused> {
    let message = "The Konnektor demands basic auth, but the request has no Authorization header.";
    let fix = "No change is needed if the client repeats the request with credentials. Sending them at once saves that round trip.";
    Refused::Http(401).because(Finding {
        severity: Severity::Warning,
        ..NOT_AUTHENTICATED
            .because(message)
            .at("Authorization")
            .fix(fix)
    })
}

fn by_password(exchange: &Exchange) -> std::result::Result<Vec<String>, Unproven> {
    let header = exchange.request.header("authorization");
    let (username, password) = header.and_then(basic_credentials).ok_or_else(|| {
        let problem = "The Authorization header is not `Basic` and the base64 of `user:password`.";
        (
            problem.to_owned(),
            "Send the user name and the password in that form.",
        )
    })?;

    let unregistered = ClientSystem {
        id: username.clone(),
        ..ClientSystem::default()
    };
    let mut candidates: Vec<_> = registered(exchange)
        .filter(|each| each.credentials().0 == username)
        .collect();
    if candidates.is_empty() && passes_unregistered(exchange, &username) {
        candidates.push(&unregistered);
    }
    if candidates.is_empty() {
        let problem = format!("No client system has the user name {}.", quote(&username));
        return Err((problem, NOT_AUTHENTICATED.fix));
    }
    candidates.retain(|each| each.credentials().1 == password);
    if candidates.is_empty() {
        let (user, default) = (quote(&username), unregistered.credentials().1);
        let problem = format!(
            "The password of {user} is wrong. Unless the config names another, it is `{default}`."
        );
        return Err((problem, NOT_AUTHENTICATED.fix));
    }
    Ok(candidates.into_iter().map(|each| each.id.clone()).collect())
}

fn basic_credentials(header: &str) -> Option<(String, String)> {
    let (scheme, encoded) = header.split_once(' ')?;
    let bytes = from_base64(encoded)
        .ok()
        .filter(|_| scheme.eq_ignore_ascii_case("basic"))?;
    // Clients disagree on whether this is UTF-8 or Latin-1.
    let text = String::from_utf8(bytes)
        .unwrap_or_else(|error| error.as_bytes().iter().copied().map(char::from).collect());
    let (username, password) = text.split_once(':')?;
    Some((username.to_owned(), password.to_owned()))
}

fn by_certificate(exchange: &Exchange) -> std::result::Result<Vec<String>, Unproven> {
    let der = exchange.request.origin.client_certificate.as_ref();
    let der = der.ok_or_else(|| {
        let problem = "The Konnektor demands a client certificate, but the TLS handshake had none.";
        let fix = "Give the TLS client the client system's certificate and key. Most clients send a brainpool certificate only over TLS 1.2.";
        (problem.to_owned(), fix)
    })?;
    let shown = TlsCertificate::from_der(der).map_err(|error| {
        (
            format!("The client certificate is unreadable: {error}."),
            NOT_AUTHENTICATED.fix,
        )
    })?;
    let subject = quote(&shown.subject());

    let is_shown = |pem: &String| TlsCertificate::from_pem(pem).is_ok_and(|listed| listed == shown);
    let listed =
        registered(exchange).filter(|each| each.certificate.as_ref().is_some_and(is_shown));
    let mut ids: Vec<_> = listed.map(|each| each.id.clone()).collect();
    if let Ok(issued) = Certificate::from_der(der)
        && let Some(name) = issued.common_name()
        && (registered(exchange).any(|each| each.id == name)
            || passes_unregistered(exchange, &name))
        && issued.is_signed_by(&exchange.sandbox.pki().tls_root())
    {
        ids.push(name);
    }
    if ids.is_empty() {
        let fix = "Send the certificate that `mock-ti export` writes, or put this one into the config as a client system's `certificate`.";
        return Err((
            format!("The certificate of {subject} belongs to no client system."),
            fix,
        ));
    }
    // TLS runs on real time, whatever the sandbox's clock reads.
    if !shown.validity().contains(&exchange.sandbox.real_now()) {
        let (from, until) = shown.validity().into_inner();
        let problem = format!(
            "The certificate of {subject} is valid only from {from} to {until}, in real time."
        );
        return Err((
            problem,
            "Give the client system a certificate that is valid today.",
        ));
    }
    Ok(ids)
}

fn registered(exchange: &Exchange) -> impl Iterator<Item = &ClientSystem> {
    exchange
        .sandbox
        .state()
        .tenants
        .iter()
        .flat_map(|tenant| &tenant.client_systems)
}

/// With open registrations, a client system that nobody configured has the default credentials.
fn passes_unregistered(exchange: &Exchange, id: &str) -> bool {
    exchange.settings().registrations == Registrations::Open
        && registered(exchange).all(|each| each.id != id)
}

//! The simulators, and which of them a request is for.

use mock_ti_admin_api::{Fault, Service};
use mock_ti_runtime::{ChangeError, Exchange, Migration, Outcome, Request, ocsp, response};
use mock_ti_text::{did_you_mean, quote};

use crate::findings::{HOST_WRONG, PATH_UNKNOWN};

pub(crate) const MIGRATIONS: &[&[Migration]] = &[
    mock_ti_idp::MIGRATIONS,
    mock_ti_konnektor::MIGRATIONS,
    mock_ti_fachdienst::MIGRATIONS,
    crate::admin::tour::MIGRATIONS,
];

/// The paths that a client starts from or is most likely to misspell.
const LANDMARKS: &[(&str, Service)] = &[
    ("/.well-known/openid-configuration", Service::Idp),
    ("/auth", Service::Idp),
    ("/auth/sso_response", Service::Idp),
    ("/token", Service::Idp),
    ("/certs", Service::Idp),
    ("/certs/puk_idp_sig", Service::Idp),
    ("/certs/puk_idp_enc", Service::Idp),
    ("/connector.sds", Service::Konnektor),
    ("/VAU/0", Service::Fachdienst),
    ("/VAUCertificate", Service::Fachdienst),
    ("/VAUCertificateOCSPResponse", Service::Fachdienst),
    ("/PKICertificates", Service::Fachdienst),
    ("/OCSPResponse", Service::Fachdienst),
    ("/ocsp", Service::Ocsp),
];

/// Who answers a request.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Destination {
    Idp,
    Konnektor,
    Fachdienst,
    Ocsp,
    /// The Fachdienst's websocket, which the server itself opens.
    Socket,
    /// The path is `meant`'s, but the host name is that of `reached`.
    WrongHost {
        reached: Service,
        meant: Service,
    },
    /// Nobody has the path. It goes into the journal under the service that comes closest.
    Unknown(Service),
}

pub(crate) fn destination(request: &Request) -> Destination {
    type Serves = fn(&Request) -> bool;
    let simulators: [(_, Serves); 5] = [
        (
            Destination::Socket,
            mock_ti_fachdienst::Subscriber::is_requested,
        ),
        (Destination::Ocsp, ocsp::serves),
        (Destination::Idp, mock_ti_idp::serves),
        (Destination::Fachdienst, mock_ti_fachdienst::serves),
        (Destination::Konnektor, mock_ti_konnektor::serves),
    ];
    let willing = || {
        simulators
            .iter()
            .filter(|(_, serves)| serves(request))
            .map(|&(destination, _)| destination)
    };
    let is_probe = request.method == http::Method::GET && request.path == "/";
    let Some(reached) = request.origin.known_host.map(|host| host.service) else {
        let closest =
            || landmark(&request.path).map_or(Service::Fachdienst, |(_, service)| service);
        return willing()
            .next()
            .or(is_probe.then_some(Destination::Fachdienst))
            .unwrap_or_else(|| Destination::Unknown(closest()));
    };
    let own = willing().find(|willing| [reached, Service::Ocsp].contains(&willing.service()));
    let other = || {
        willing().next().map(|meant| Destination::WrongHost {
            reached,
            meant: meant.service(),
        })
    };
    own.or_else(other).unwrap_or(Destination::Unknown(reached))
}

impl Destination {
    pub(crate) fn service(self) -> Service {
        match self {
            Self::Idp => Service::Idp,
            Self::Konnektor => Service::Konnektor,
            Self::Fachdienst | Self::Socket => Service::Fachdienst,
            Self::Ocsp => Service::Ocsp,
            Self::WrongHost {
                reached: service, ..
            }
            | Self::Unknown(service) => service,
        }
    }

    pub(crate) async fn handle(self, exchange: &Exchange) -> Outcome {
        let path = &exchange.request.path;
        let finding = match self {
            Self::Idp => return Box::pin(mock_ti_idp::handle(exchange)).await,
            Self::Konnektor => return Box::pin(mock_ti_konnektor::handle(exchange)).await,
            Self::Fachdienst | Self::Socket => {
                return Box::pin(mock_ti_fachdienst::handle(exchange)).await;
            }
            Self::Ocsp => return Box::pin(ocsp::handle(exchange)).await,
            Self::WrongHost { reached, meant } => HOST_WRONG.because(format!(
                "{} is a path of the service `{}`, but the host `{}` belongs to `{}`.",
                quote(path),
                meant.as_str(),
                exchange
                    .request
                    .origin
                    .known_host
                    .map_or("", |host| host.name),
                reached.as_str(),
            )),
            Self::Unknown(_) => {
                let hint = landmark(path).map_or_else(String::new, |(meant, _)| {
                    format!(" Did you mean `{meant}`?")
                });
                PATH_UNKNOWN.because(format!(
                    "No service answers {} {}.{hint}",
                    exchange.request.method,
                    quote(path)
                ))
            }
        };
        exchange.report(finding);
        response(404, "text/plain", "Not Found").into()
    }
}

/// The names that a fault can be narrowed to.
pub(crate) fn operations() -> impl Iterator<Item = (Service, &'static str)> + Clone {
    let lists = [
        (Service::Idp, mock_ti_idp::OPERATIONS),
        (Service::Konnektor, mock_ti_konnektor::OPERATIONS),
        (Service::Fachdienst, mock_ti_fachdienst::OPERATIONS),
        (Service::Ocsp, ocsp::OPERATIONS),
    ];
    lists
        .into_iter()
        .flat_map(|(service, names)| names.iter().map(move |&name| (service, name)))
}

/// Refuses a fault that is narrowed to an operation that does not exist, since it could never fire.
pub(crate) fn check_operation(fault: &Fault) -> Result<(), ChangeError> {
    let names = operations().map(|(_, name)| name);
    match fault
        .operation
        .as_deref()
        .filter(|&operation| names.clone().all(|name| name != operation))
    {
        Some(unknown) => {
            let reason = format!(
                "There is no operation {}.{}",
                quote(unknown),
                did_you_mean(unknown, names)
            );
            Err(ChangeError::from(reason).at("operation"))
        }
        None => Ok(()),
    }
}

/// The known path that `path` ends with, or is a slip of the pen away from.
fn landmark(path: &str) -> Option<(&'static str, Service)> {
    let near = mock_ti_text::suggest(path, LANDMARKS.iter().map(|&(known, _)| known));
    let trimmed = path.trim_end_matches('/');
    let by_ending = LANDMARKS.iter().find(|(known, _)| trimmed.ends_with(known));
    by_ending
        .or_else(|| LANDMARKS.iter().find(|&&(known, _)| Some(known) == near))
        .copied()
}

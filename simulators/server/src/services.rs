//! The simulators, and which of them a request is for.

use mock_ti_admin_api::Service;
use mock_ti_runtime::{
    Exchange, Migration, Outcome, Request, Simulator, ocsp, response, trust_list,
};
use mock_ti_text::{did_you_mean, quote};

use crate::findings::{HOST_WRONG, PATH_UNKNOWN};

/// In the order in which they are offered a request. The Konnektor is last, since it takes SOAP under any path.
pub(crate) const SIMULATORS: [&Simulator; 5] = [
    &ocsp::SIMULATOR,
    &trust_list::SIMULATOR,
    &mock_ti_idp::SIMULATOR,
    &mock_ti_fachdienst::SIMULATOR,
    &mock_ti_konnektor::SIMULATOR,
];

pub(crate) fn migrations() -> Vec<&'static [Migration]> {
    let of_services = SIMULATORS.iter().map(|simulator| simulator.migrations);
    of_services
        .chain([crate::admin::tour::MIGRATIONS])
        .collect()
}

/// Refuses an id that no kind of finding has.
pub(crate) fn check_finding(id: &str) -> Result<(), String> {
    let of_services = SIMULATORS.iter().flat_map(|simulator| simulator.findings);
    let modules = of_services.chain(&[
        mock_ti_runtime::findings::FINDINGS,
        mock_ti_runtime::judge::findings::FINDINGS,
        crate::findings::FINDINGS,
    ]);
    let ids: Vec<_> = modules
        .flat_map(|kinds| kinds.iter())
        .map(|kind| kind.id)
        .collect();
    if ids.contains(&id) {
        return Ok(());
    }
    Err(format!(
        "There is no finding {}.{}",
        quote(id),
        did_you_mean(id, ids)
    ))
}

/// Who answers a request.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Destination {
    Simulator(&'static Simulator),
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
    let willing = || {
        let socket =
            mock_ti_fachdienst::Subscriber::is_requested(request).then_some(Destination::Socket);
        let simulators = SIMULATORS
            .into_iter()
            .filter(|simulator| (simulator.serves)(request));
        socket
            .into_iter()
            .chain(simulators.map(Destination::Simulator))
    };
    let is_probe = request.method == http::Method::GET && request.path == "/";
    let Some(reached) = request.origin.known_host.map(|host| host.service) else {
        let closest =
            || landmark(&request.path).map_or(Service::Fachdienst, |(_, service)| service);
        return willing()
            .next()
            .or(is_probe.then_some(Destination::Simulator(&mock_ti_fachdienst::SIMULATOR)))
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
            Self::Simulator(simulator) => simulator.service,
            Self::Socket => Service::Fachdienst,
            Self::WrongHost {
                reached: service, ..
            }
            | Self::Unknown(service) => service,
        }
    }

    pub(crate) async fn handle(self, exchange: &Exchange) -> Outcome {
        let path = &exchange.request.path;
        let finding = match self {
            Self::Simulator(simulator) => return (simulator.handle)(exchange).await,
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
            Self::Socket | Self::Unknown(_) => {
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

/// The served path that `path` ends with or is a misspelling of.
fn landmark(path: &str) -> Option<(String, Service)> {
    let paths = SIMULATORS.iter().flat_map(|simulator| {
        let routes = (simulator.routes)().into_iter();
        let outer = routes.filter(|route| route.is_served && !route.is_in_vau);
        outer.filter_map(|route| {
            let (_, path) = route.request.split_once(" /")?;
            let is_landmark = !path.is_empty() && !path.contains("{request}");
            is_landmark.then(|| (format!("/{}", path.replace("{id}", "0")), simulator.service))
        })
    });
    let paths: Vec<_> = paths.collect();
    let near = mock_ti_text::suggest(path, paths.iter().map(|(known, _)| known.as_str()));
    let trimmed = path.trim_end_matches('/');
    let by_ending = paths.iter().find(|(known, _)| trimmed.ends_with(known));
    by_ending
        .or_else(|| paths.iter().find(|(known, _)| Some(known.as_str()) == near))
        .cloned()
}

//! The directory in which apps search for pharmacies. mock-ti leaves it out, and says so.

use mock_ti_admin_api::Operation;
use mock_ti_runtime::findings::NOT_SIMULATED;
use mock_ti_runtime::{Answer, Exchange, Listing, Request, Stop};
use mock_ti_text::quote;

use super::Plain;

/// Those of the FHIR directory, then those of its predecessor ApoVZD. Each stands for all below it.
const PATHS: [&str; 7] = [
    "/fdv/search",
    "/search",
    "/patient-authenticate",
    "/service-authenticate",
    "/owner-authenticate",
    "/api/Location",
    "/api/Binary",
];

pub(super) fn listings() -> [Listing; PATHS.len()] {
    PATHS.map(|path| Listing::left_out(format!("GET {path}"), "pharmacy directory"))
}

pub(super) fn is_meant(request: &Request) -> bool {
    let is_below = |path: &str| {
        (request.path.strip_prefix(path))
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    };
    request
        .origin
        .known_host
        .is_some_and(|host| host.name.contains("vzd."))
        || PATHS.into_iter().any(is_below)
}

pub(super) fn refuse(exchange: &Exchange) -> Stop<Plain> {
    exchange.operation(Operation::Directory);
    let path = quote(&exchange.request.path);
    let finding = NOT_SIMULATED.because(format!(
        "{path} is for the pharmacy directory (VZD), which is not simulated."
    ));
    let fix = "Take a pharmacy's Telematik-ID from `GET /_admin/cards`, and test the search against gematik's reference environment.";
    Plain::Text(501, "Not Implemented").because(finding.fix(fix))
}

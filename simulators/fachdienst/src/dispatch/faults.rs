//! The faults that strike once an operation has succeeded.

use mock_ti_admin_api::FaultId;
use mock_ti_fhir::Element;
use mock_ti_runtime::{Exchange, Failure};

use crate::reply::Reply;
use crate::routes::Route;

/// Letters of two, three and four bytes in UTF-8, none of them in Latin-1.
const BEYOND_LATIN_1: &str = " „Łukasiewicz & Şimşek“ 𠮷";

pub(super) async fn strike(
    exchange: &Exchange,
    route: &Route,
    reply: &mut Reply,
) -> Result<(), Failure> {
    if let Some(fault) = route.loses_answer
        && exchange.fire(fault).await?.is_some()
    {
        exchange.lose_answer();
    }
    let is_armed = exchange.sandbox.armed(FaultId::NonAsciiData).count() > 0;
    let resource = reply.resource.as_mut().filter(|_| is_armed);
    let names = resource.map(names_in).unwrap_or_default();
    if !names.is_empty() && exchange.fire(FaultId::NonAsciiData).await?.is_some() {
        for name in names {
            name.set_value([name.value().unwrap_or_default(), BEYOND_LATIN_1].concat());
        }
    }
    Ok(())
}

/// The names that the service writes itself. What is signed stays as it is.
fn names_in(resource: &mut Element) -> Vec<&mut Element> {
    match resource.resource_type() {
        Some("Task") => resource.all_mut("performerType.text"),
        Some("AuditEvent") => resource.all_mut("agent.name"),
        Some("Bundle") => {
            let entries = resource.all_mut("entry.resource").into_iter();
            let own = entries.filter(|entry| !entry.is("Bundle"));
            own.flat_map(names_in).collect()
        }
        _ => Vec::new(),
    }
}

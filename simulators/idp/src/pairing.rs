//! Device pairing. An eGK signs once for a key in the patient's phone, and that key logs in from then on.
//!
//! Production gives one error for almost every mistake here, so only the finding tells the causes apart.

mod bearer;
mod entries;
pub(crate) mod findings;
pub(crate) mod login;
mod members;
pub(crate) mod register;
mod signature;

use mock_ti_admin_api::Finding;
use mock_ti_runtime::{Exchange, Response, Stop, empty_response, response};
use serde_json::json;

use self::bearer::Bearer;
use crate::refusal::{Checked, Error, Refused, uncached};

pub(crate) async fn list(exchange: &Exchange) -> Checked<Response> {
    let bearer = Bearer::of(exchange).await?;
    let entries = entries::all(&exchange.sandbox, &bearer.id_nummer).await?;
    let body = json!({"pairing_entries": entries}).to_string();
    Ok(uncached(response(200, "application/json", body)))
}

pub(crate) async fn delete(exchange: &Exchange, key_identifier: &str) -> Checked<Response> {
    let (sandbox, error) = (&exchange.sandbox, Error::PAIRING_NOT_DELETED);
    let kvnr = Bearer::of(exchange).await?.id_nummer;
    members::check_key_identifier(key_identifier, "key_identifier")
        .map_err(|stop| error.instead_of(stop))?;
    if !entries::remove(sandbox, &kvnr, key_identifier).await? {
        let finding = entries::unknown(sandbox, &kvnr, key_identifier).await?;
        let fix = "Take `key_identifier` from the `signed_pairing_data` of an entry in this patient's list.";
        return Err(error.because(finding.fix(fix)));
    }
    Ok(uncached(empty_response(204)))
}

/// The usual refusal. A deletion and a login put their own error in its place.
fn denied(finding: Finding) -> Stop<Refused> {
    Error::PAIRING_DENIED.because(finding)
}

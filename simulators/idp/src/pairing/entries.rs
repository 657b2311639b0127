//! The stored pairings. Each belongs to a KVNR and a key identifier.

use mock_ti_admin_api::Finding;
use mock_ti_runtime::{Failure, Sandbox, sql};
use mock_ti_text::quote;
use serde::{Deserialize, Serialize};

use super::findings::UNKNOWN;
use crate::serial;

/// The most pairings of one sandbox.
pub(super) const MAX_PAIRINGS: u32 = 1000;

const SERIES: &str = "pairings";

/// A pairing as the IDP lists it. This is also a stored format.
#[derive(Serialize, Deserialize)]
pub(super) struct Entry {
    pub name: String,
    pub creation_time: i64,
    pub signed_pairing_data: String,
    pub pairing_entry_version: String,
}

/// Stores nothing and gives `false` if the pairing exists or the sandbox has too many.
pub(super) async fn add(
    sandbox: &Sandbox,
    kvnr: &str,
    key_identifier: &str,
    entry: &Entry,
) -> Result<bool, Failure> {
    let insert = sql!(
        "INSERT INTO idp_pairings (sandbox, kvnr, key_identifier, serial, entry)
         SELECT sandbox, $2, $3, serial, $4 FROM idp_serials
         WHERE sandbox = $1 AND series = $5 AND (SELECT COUNT(*) FROM idp_pairings WHERE sandbox = $1) < $6
         ON CONFLICT DO NOTHING",
        sandbox.id(),
        kvnr,
        key_identifier,
        serde_json::to_string(entry)?,
        SERIES,
        MAX_PAIRINGS,
    );
    let statements = vec![serial::draw(sandbox, SERIES), insert.guard()];
    sandbox.store().commit(statements).await
}

pub(super) async fn find(
    sandbox: &Sandbox,
    kvnr: &str,
    key_identifier: &str,
) -> Result<Option<Entry>, Failure> {
    let query = sql!(
        "SELECT entry FROM idp_pairings WHERE sandbox = $1 AND kvnr = $2 AND key_identifier = $3",
        sandbox.id(),
        kvnr,
        key_identifier,
    );
    let row = sandbox.store().query_one(query).await?;
    row.map(|row| row.json(0)).transpose()
}

/// The oldest comes first.
pub(super) async fn all(sandbox: &Sandbox, kvnr: &str) -> Result<Vec<Entry>, Failure> {
    let query = sql!(
        "SELECT entry FROM idp_pairings WHERE sandbox = $1 AND kvnr = $2 ORDER BY serial",
        sandbox.id(),
        kvnr,
    );
    let rows = sandbox.store().query(query).await?;
    rows.iter().map(|row| row.json(0)).collect()
}

/// Says whether there was such a pairing.
pub(super) async fn remove(
    sandbox: &Sandbox,
    kvnr: &str,
    key_identifier: &str,
) -> Result<bool, Failure> {
    let delete = sql!(
        "DELETE FROM idp_pairings WHERE sandbox = $1 AND kvnr = $2 AND key_identifier = $3",
        sandbox.id(),
        kvnr,
        key_identifier,
    );
    Ok(sandbox.store().execute(delete).await? > 0)
}

/// Explains why a pairing was not found.
pub(super) async fn unknown(
    sandbox: &Sandbox,
    kvnr: &str,
    key_identifier: &str,
) -> Result<Finding, Failure> {
    let query = sql!(
        "SELECT kvnr FROM idp_pairings WHERE sandbox = $1 AND key_identifier = $2 LIMIT 1",
        sandbox.id(),
        key_identifier,
    );
    let reason = match sandbox.store().query_one(query).await? {
        Some(row) => format!("It is registered for {}.", row.get::<String>(0)?),
        None => "It was never registered in this sandbox, or it was deleted.".to_owned(),
    };
    let message = format!(
        "{kvnr} has no pairing with the key identifier {}. {reason}",
        quote(key_identifier)
    );
    Ok(UNKNOWN.because(message).at("key_identifier"))
}

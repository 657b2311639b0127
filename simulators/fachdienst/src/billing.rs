//! Private billing: the patient's Consent, and the ChargeItems that it allows.

mod charge_item;
mod consent;
mod create;
mod dispense_data;
pub(crate) mod findings;
mod read;
#[cfg(test)]
mod tests;
mod update;

use mock_ti_runtime::Migration;

pub(crate) use self::charge_item::hold_charge_item;
pub(crate) use self::consent::consent_entry;
use crate::call::Call;
use crate::refusal::Handled;
use crate::reply::Reply;
use crate::route::BillingRoute;

/// A ChargeItem outlives its Task by years, so it has its own copies of the documents: `prescription` and
/// `dispense_data` as CMS, `receipt` as XML. `resource` is FHIR JSON without the access code. It goes with its Consent.
pub(crate) const MIGRATION: Migration = Migration::new(
    "fachdienst-billing-1",
    "CREATE TABLE consents (
        sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
        kvnr TEXT NOT NULL,
        category TEXT NOT NULL,
        given BIGINT NOT NULL,
        PRIMARY KEY (sandbox, kvnr)
    );
    CREATE TABLE charge_items (
        sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
        id TEXT NOT NULL,
        kvnr TEXT NOT NULL,
        telematik_id TEXT NOT NULL,
        sequence BIGINT NOT NULL,
        revision BIGINT NOT NULL,
        entered BIGINT NOT NULL,
        modified BIGINT NOT NULL,
        delete_at BIGINT NOT NULL,
        access_code TEXT NOT NULL,
        resource TEXT NOT NULL,
        prescription BYTEA NOT NULL,
        receipt BYTEA NOT NULL,
        dispense_data BYTEA NOT NULL,
        PRIMARY KEY (sandbox, id),
        FOREIGN KEY (sandbox, kvnr) REFERENCES consents (sandbox, kvnr) ON DELETE CASCADE
    );
    CREATE INDEX charge_items_by_patient ON charge_items (sandbox, kvnr, entered, sequence);
    CREATE INDEX charge_items_by_delete_at ON charge_items (sandbox, delete_at);",
);

/// The end of one attempt at an operation: its reply, or `None` if another request came first.
type Attempt = Handled<Option<Reply>>;

pub(crate) async fn handle(route: BillingRoute, call: &Call<'_>) -> Handled {
    loop {
        let reply = match route {
            BillingRoute::ListConsents => Some(consent::list(call).await?),
            BillingRoute::CreateConsent => Some(consent::give(call).await?),
            BillingRoute::DeleteConsent => Some(consent::withdraw(call).await?),
            BillingRoute::ListChargeItems => Some(read::list(call).await?),
            BillingRoute::ReadChargeItem => Some(read::read(call).await?),
            BillingRoute::CreateChargeItem => create::create(call).await?,
            BillingRoute::ReplaceChargeItem => update::replace(call).await?,
            BillingRoute::PatchChargeItem => update::mark(call).await?,
            BillingRoute::DeleteChargeItem => update::delete(call).await?,
        };
        if let Some(reply) = reply {
            return Ok(reply);
        }
    }
}

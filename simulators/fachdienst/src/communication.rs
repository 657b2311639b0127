//! Messages between patients, pharmacies and insurers.

pub(crate) mod findings;
mod inbox;
mod payload;
mod rules;
mod send;
#[cfg(test)]
mod tests;

use mock_ti_runtime::Migration;

use crate::call::Call;
use crate::refusal::Handled;
use crate::route::CommunicationRoute;

/// A message goes with the Task or ChargeItem that it is about. Only one about a ChargeItem has a `delete_at` of its
/// own, and a `kvnr` for the log of that deletion. `resource` is FHIR JSON without `received`.
pub(crate) const MIGRATION: Migration = Migration::new(
    "fachdienst-communications-1",
    "CREATE TABLE communications (
        sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
        id TEXT NOT NULL,
        task_id TEXT,
        charge_item_id TEXT,
        is_representative BIGINT NOT NULL,
        sender TEXT NOT NULL,
        recipient TEXT NOT NULL,
        sent BIGINT NOT NULL,
        received BIGINT,
        kvnr TEXT,
        delete_at BIGINT,
        resource TEXT NOT NULL,
        PRIMARY KEY (sandbox, id),
        FOREIGN KEY (sandbox, task_id) REFERENCES tasks (sandbox, id) ON DELETE CASCADE,
        FOREIGN KEY (sandbox, charge_item_id) REFERENCES charge_items (sandbox, id) ON DELETE CASCADE
    );
    CREATE INDEX communications_by_sender ON communications (sandbox, sender, received);
    CREATE INDEX communications_by_recipient ON communications (sandbox, recipient, received);
    CREATE INDEX communications_by_task ON communications (sandbox, task_id);
    CREATE INDEX communications_by_charge_item ON communications (sandbox, charge_item_id);
    CREATE INDEX communications_by_delete_at ON communications (sandbox, delete_at);",
);

pub(crate) async fn handle(route: CommunicationRoute, call: &Call<'_>) -> Handled {
    match route {
        CommunicationRoute::Create => send::send(call).await,
        CommunicationRoute::List => inbox::list(call).await,
        CommunicationRoute::Read => inbox::read(call).await,
        CommunicationRoute::Delete => inbox::delete(call).await,
    }
}

//! The steps that make the Fachdienst's tables. A released step never changes.

use mock_ti_runtime::Migration;

pub(crate) const MIGRATIONS: &[Migration] = &[
    Migration::new(
        "fachdienst-call-counts-1",
        "CREATE TABLE call_counts (
        sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
        subject TEXT NOT NULL,
        since_ms BIGINT NOT NULL,
        calls BIGINT NOT NULL,
        blocked_until BIGINT NOT NULL,
        PRIMARY KEY (sandbox, subject)
    )",
    ),
    Migration::new("fachdienst-tasks-1", include_str!("migrations/fachdienst-tasks-1.sql")),
    // A ChargeItem outlives its Task by years, so it has its own copies of the documents: `prescription` and
    // `dispense_data` as CMS, `receipt` as XML. `resource` is FHIR JSON without the access code. It goes with its Consent.
    Migration::new(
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
    ),
    // A message goes with the Task or ChargeItem that it is about. Only one about a ChargeItem has a `delete_at` of its
    // own, and a `kvnr` for the log of that deletion. `resource` is FHIR JSON without `received`.
    Migration::new(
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
    ),
    // A row exists from the first `bind` on. `requests` counts the messages announced since, so that a socket on any
    // replica can tell how many pings it owes. `socket` counts the binds; only the latest socket stays open.
    Migration::new(
        "fachdienst-subscriptions-1",
        "CREATE TABLE subscriptions (
        sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
        id TEXT NOT NULL,
        socket BIGINT NOT NULL,
        requests BIGINT NOT NULL,
        PRIMARY KEY (sandbox, id)
    );",
    ),
    Migration::new(
        "fachdienst-tasks-2",
        "ALTER TABLE tasks ADD COLUMN is_private BIGINT NOT NULL DEFAULT 0;
        UPDATE tasks SET is_private = 1 WHERE flow IN (200, 209);",
    ),
    Migration::new("fachdienst-consents-2", include_str!("migrations/fachdienst-consents-2.sql")),
    Migration::new("fachdienst-audit-2", "UPDATE audit_events SET act = 'DispensesListed' WHERE act = 'DispenseRead';"),
    Migration::new("fachdienst-push-1", include_str!("migrations/fachdienst-push-1.sql")),
    Migration::new("fachdienst-eu-1", include_str!("migrations/fachdienst-eu-1.sql")),
    // Earlier Tasks get `is_eu_redeemable` from the profile in their signed prescription.
    Migration::per_dialect(
        "fachdienst-eu-2",
        "UPDATE tasks SET is_eu_redeemable = 1 WHERE flow IN (160, 200) AND EXISTS (
            SELECT 1 FROM task_documents WHERE sandbox = tasks.sandbox AND task_id = tasks.id AND kind = 1
                AND instr(content, CAST('/KBV_PR_ERP_Medication_PZN' AS BLOB)) > 0);",
        "UPDATE tasks SET is_eu_redeemable = 1 WHERE flow IN (160, 200) AND EXISTS (
            SELECT 1 FROM task_documents WHERE sandbox = tasks.sandbox AND task_id = tasks.id AND kind = 1
                AND position(CAST('/KBV_PR_ERP_Medication_PZN' AS BYTEA) IN content) > 0);",
    ),
];

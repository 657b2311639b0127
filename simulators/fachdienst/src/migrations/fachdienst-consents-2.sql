-- A patient has one Consent per category, and a ChargeItem goes with the one of the category CHARGCONS.
-- SQLite cannot change a key, so the three tables that are joined by keys are made anew.
CREATE TABLE consents_2 (
    sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
    kvnr TEXT NOT NULL,
    category TEXT NOT NULL,
    given BIGINT NOT NULL,
    PRIMARY KEY (sandbox, kvnr, category)
);
CREATE TABLE charge_items_2 (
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
    consent TEXT NOT NULL DEFAULT 'CHARGCONS',
    PRIMARY KEY (sandbox, id),
    FOREIGN KEY (sandbox, kvnr, consent) REFERENCES consents_2 (sandbox, kvnr, category) ON DELETE CASCADE
);
CREATE TABLE communications_2 (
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
    FOREIGN KEY (sandbox, charge_item_id) REFERENCES charge_items_2 (sandbox, id) ON DELETE CASCADE
);
INSERT INTO consents_2 SELECT * FROM consents;
INSERT INTO charge_items_2 SELECT charge_items.*, 'CHARGCONS' FROM charge_items;
INSERT INTO communications_2 SELECT * FROM communications;
DROP TABLE communications;
DROP TABLE charge_items;
DROP TABLE consents;
ALTER TABLE consents_2 RENAME TO consents;
ALTER TABLE charge_items_2 RENAME TO charge_items;
ALTER TABLE communications_2 RENAME TO communications;
CREATE INDEX charge_items_by_patient ON charge_items (sandbox, kvnr, entered, sequence);
CREATE INDEX charge_items_by_delete_at ON charge_items (sandbox, delete_at);
CREATE INDEX communications_by_sender ON communications (sandbox, sender, received);
CREATE INDEX communications_by_recipient ON communications (sandbox, recipient, received);
CREATE INDEX communications_by_task ON communications (sandbox, task_id);
CREATE INDEX communications_by_charge_item ON communications (sandbox, charge_item_id);
CREATE INDEX communications_by_delete_at ON communications (sandbox, delete_at);

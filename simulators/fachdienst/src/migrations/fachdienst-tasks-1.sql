-- `revision` rises with every change, and each change names the revision that it saw.
-- `sequence` orders Tasks that a frozen clock stamped alike.
CREATE TABLE tasks (
    sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
    id TEXT NOT NULL,
    flow BIGINT NOT NULL,
    sequence BIGINT NOT NULL,
    authored_on BIGINT NOT NULL,
    revision BIGINT NOT NULL,
    status TEXT NOT NULL,
    status_since BIGINT NOT NULL,
    modified BIGINT NOT NULL,
    delete_at BIGINT NOT NULL,
    access_code TEXT,
    secret TEXT,
    owner TEXT,
    kvnr TEXT,
    expiry_date TEXT,
    accept_date TEXT,
    multiple_id TEXT,
    multiple_start TEXT,
    medication TEXT,
    digest BYTEA,
    last_dispensed BIGINT,
    PRIMARY KEY (sandbox, id)
);
CREATE INDEX tasks_by_authored_on ON tasks (sandbox, kvnr, authored_on, sequence);
CREATE INDEX tasks_by_modified ON tasks (sandbox, kvnr, modified, sequence);
CREATE INDEX tasks_by_status ON tasks (sandbox, kvnr, status, authored_on, sequence);
CREATE INDEX tasks_by_sequence ON tasks (sandbox, sequence);
CREATE INDEX tasks_by_delete_at ON tasks (sandbox, delete_at);

-- Spares the patient's list a count of all their Tasks.
CREATE TABLE task_counts (
    sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
    kvnr TEXT NOT NULL,
    count BIGINT NOT NULL,
    PRIMARY KEY (sandbox, kvnr)
);

-- The signed prescription as CMS (kind 1) and the receipt as XML (kind 3).
CREATE TABLE task_documents (
    sandbox TEXT NOT NULL,
    task_id TEXT NOT NULL,
    kind BIGINT NOT NULL,
    content BYTEA NOT NULL,
    PRIMARY KEY (sandbox, task_id, kind),
    FOREIGN KEY (sandbox, task_id) REFERENCES tasks (sandbox, id) ON DELETE CASCADE
);

-- `dispense` and `medication` are FHIR JSON.
CREATE TABLE dispenses (
    sandbox TEXT NOT NULL,
    task_id TEXT NOT NULL,
    sequence BIGINT NOT NULL,
    kvnr TEXT NOT NULL,
    performer TEXT NOT NULL,
    when_handed_over TEXT,
    when_prepared TEXT,
    delete_at BIGINT NOT NULL,
    dispense TEXT NOT NULL,
    medication TEXT,
    PRIMARY KEY (sandbox, task_id, sequence),
    FOREIGN KEY (sandbox, task_id) REFERENCES tasks (sandbox, id) ON DELETE CASCADE
);
CREATE INDEX dispenses_by_patient ON dispenses (sandbox, kvnr, when_handed_over, sequence);
CREATE INDEX dispenses_by_delete_at ON dispenses (sandbox, delete_at);

-- `id` is a UUID that sorts by time. Without an agent, the service itself acted.
CREATE TABLE audit_events (
    sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
    id TEXT NOT NULL,
    kvnr TEXT NOT NULL,
    recorded BIGINT NOT NULL,
    act TEXT NOT NULL,
    subtype TEXT NOT NULL,
    task_id TEXT,
    agent_id TEXT,
    agent_name TEXT,
    PRIMARY KEY (sandbox, kvnr, id)
);
CREATE INDEX audit_events_by_recorded ON audit_events (sandbox, recorded);
CREATE INDEX audit_events_by_task ON audit_events (sandbox, task_id, id);

-- How often a pharmacy's `kvnr` or `hcv` contradicted its Prüfungsnachweis on its latest such day.
CREATE TABLE egk_failures (
    sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
    telematik_id TEXT NOT NULL,
    day TEXT NOT NULL,
    count BIGINT NOT NULL,
    PRIMARY KEY (sandbox, telematik_id)
);

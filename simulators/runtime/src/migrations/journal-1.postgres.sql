CREATE TABLE journal (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
    seq BIGINT NOT NULL,
    bytes BIGINT NOT NULL,
    ledger TEXT,
    entry TEXT NOT NULL,
    layers TEXT NOT NULL,
    UNIQUE (sandbox, seq)
);

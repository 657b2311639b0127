CREATE TABLE journal (
    id INTEGER PRIMARY KEY,
    sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
    seq BIGINT NOT NULL,
    bytes BIGINT NOT NULL,
    ledger TEXT,
    entry TEXT NOT NULL,
    layers TEXT NOT NULL,
    UNIQUE (sandbox, seq)
);

-- Lets one statement write an entry and move the head.
CREATE TRIGGER journal_moves_head AFTER INSERT ON journal BEGIN
    UPDATE journal_heads SET seq = NEW.seq, used_at = unixepoch() * 1000 WHERE sandbox = NEW.sandbox;
END;

-- A verified PIN, or a comfort session. It counts only while `epoch` is the card's.
CREATE TABLE konnektor_sessions (
    sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
    card TEXT NOT NULL,
    comfort BIGINT NOT NULL,
    mandant TEXT NOT NULL,
    client_system TEXT NOT NULL,
    user_id TEXT NOT NULL,
    epoch BIGINT NOT NULL,
    remaining BIGINT,
    ends_at BIGINT,
    PRIMARY KEY (sandbox, card, comfort, mandant, client_system, user_id)
);

-- The latest job numbers and comfort user ids, which must not come again.
CREATE TABLE konnektor_used (
    sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
    kind TEXT NOT NULL,
    value TEXT NOT NULL,
    seq BIGINT NOT NULL,
    PRIMARY KEY (sandbox, kind, value)
);
CREATE INDEX konnektor_used_in_order ON konnektor_used (sandbox, kind, seq);

CREATE TABLE konnektor_jobs (
    sandbox TEXT PRIMARY KEY REFERENCES sandboxes (id) ON DELETE CASCADE,
    counter BIGINT NOT NULL
);

-- The Prüfungsnachweis that the latest online check left on an eGK.
CREATE TABLE konnektor_receipts (
    sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
    card TEXT NOT NULL,
    receipt TEXT NOT NULL,
    PRIMARY KEY (sandbox, card)
);

-- `digest` covers all that makes two subscriptions the same.
CREATE TABLE konnektor_subscriptions (
    sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
    digest TEXT NOT NULL,
    id TEXT NOT NULL,
    mandant TEXT NOT NULL,
    client_system TEXT NOT NULL,
    workplace TEXT NOT NULL,
    event_to TEXT NOT NULL,
    topic TEXT NOT NULL,
    event_filter TEXT,
    peer TEXT NOT NULL,
    ends_at BIGINT NOT NULL,
    failures BIGINT NOT NULL DEFAULT 0,
    last_failure TEXT,
    PRIMARY KEY (sandbox, digest)
);

-- A transaction that first changes its sandbox's row here waits for every other one that does.
CREATE TABLE konnektor_turns (
    sandbox TEXT PRIMARY KEY REFERENCES sandboxes (id) ON DELETE CASCADE,
    taken BIGINT NOT NULL
);

-- The workplace that uses an eGK. It counts only while `epoch` is the card's.
CREATE TABLE konnektor_egk_sessions (
    sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
    card TEXT NOT NULL,
    mandant TEXT NOT NULL,
    workplace TEXT NOT NULL,
    epoch BIGINT NOT NULL,
    PRIMARY KEY (sandbox, card, mandant)
);

ALTER TABLE konnektor_subscriptions ADD COLUMN lost_in_restart BIGINT NOT NULL DEFAULT 0;

-- `revision` is random, so that a state read before a reset can never be taken for one after it.
CREATE TABLE sandboxes (
    id TEXT PRIMARY KEY,
    revision BIGINT NOT NULL,
    permanent BIGINT NOT NULL,
    port BIGINT,
    config TEXT NOT NULL,
    state TEXT NOT NULL
);

-- This table and the next outlive a reset and the sandbox itself.
CREATE TABLE journal_heads (
    sandbox TEXT PRIMARY KEY,
    seq BIGINT NOT NULL DEFAULT 0,
    reset_at_seq BIGINT NOT NULL DEFAULT 0,
    counted_from_seq BIGINT NOT NULL DEFAULT 0,
    used_at BIGINT NOT NULL
);

CREATE TABLE finding_counts (
    sandbox TEXT NOT NULL,
    id TEXT NOT NULL,
    severity TEXT NOT NULL,
    provoked BIGINT NOT NULL,
    count BIGINT NOT NULL,
    example TEXT NOT NULL,
    PRIMARY KEY (sandbox, id, severity, provoked)
);

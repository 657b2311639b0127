-- A sandbox is not its name. `id` is a key that a reset replaces, so that a request from before the reset cannot write
-- into the sandbox after it. `identity` lasts through resets, and a later sandbox of the same name has another.
ALTER TABLE sandboxes ADD COLUMN name TEXT NOT NULL DEFAULT '';
ALTER TABLE sandboxes ADD COLUMN identity TEXT NOT NULL DEFAULT '';
UPDATE sandboxes SET name = id, identity = id;
CREATE UNIQUE INDEX sandboxes_by_name ON sandboxes (name);
CREATE INDEX sandboxes_with_a_port ON sandboxes (identity) WHERE port IS NOT NULL;

ALTER TABLE journal_heads ADD COLUMN name TEXT NOT NULL DEFAULT '';
ALTER TABLE journal_heads ADD COLUMN identity TEXT NOT NULL DEFAULT '';
ALTER TABLE journal_heads ADD COLUMN deleted_at BIGINT;
UPDATE journal_heads SET name = sandbox, identity = sandbox;
UPDATE journal_heads SET deleted_at = used_at WHERE sandbox NOT IN (SELECT id FROM sandboxes);
CREATE INDEX journal_heads_by_name ON journal_heads (name);
CREATE INDEX journal_heads_by_deleted_at ON journal_heads (deleted_at) WHERE deleted_at IS NOT NULL;
-- This head has the sums of the sandboxes that were deleted long ago. Its `used_at` is when a server last looked for
-- idle sandboxes.
INSERT INTO journal_heads (sandbox, used_at) VALUES ('', 0);

-- `name` is the sandbox of the example, and `exchange` its row in `evidence`.
ALTER TABLE finding_counts RENAME COLUMN sandbox TO identity;
ALTER TABLE finding_counts ADD COLUMN name TEXT NOT NULL DEFAULT '';
ALTER TABLE finding_counts ADD COLUMN exchange TEXT;
UPDATE finding_counts SET name = identity;

-- `contents` has the bytes of all layers in a row. Where it is NULL, they are inside the JSON of `layers`.
ALTER TABLE journal ADD COLUMN is_traffic BIGINT NOT NULL DEFAULT 1;
ALTER TABLE journal ADD COLUMN contents BYTEA;

-- Copies of journal entries.
CREATE TABLE evidence (
    id TEXT PRIMARY KEY,
    kept_at BIGINT NOT NULL,
    seq BIGINT NOT NULL,
    bytes BIGINT NOT NULL,
    entry TEXT NOT NULL,
    layers TEXT NOT NULL,
    contents BYTEA
);

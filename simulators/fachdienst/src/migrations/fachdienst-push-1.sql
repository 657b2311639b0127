-- `detail` is a JSON object with the values of the placeholders in the event's sentence.
ALTER TABLE audit_events ADD COLUMN detail TEXT;

-- `id` is a hash of KVNR, pushkey and app_id. `registration` is the JSON that `GET /pushers/v1` shows.
-- `secret` is what the key of `month` is derived from. `channels` has one bit for each enabled channel.
-- `peer` is the address that registered it, which decides whether its gateway may be called.
CREATE TABLE pushers (
    sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
    id TEXT NOT NULL,
    kvnr TEXT NOT NULL,
    pushkey BYTEA NOT NULL,
    sequence BIGINT NOT NULL,
    changed BIGINT NOT NULL,
    registration TEXT NOT NULL,
    url TEXT NOT NULL,
    peer TEXT NOT NULL,
    key_identifier BYTEA NOT NULL,
    secret BYTEA NOT NULL,
    month TEXT NOT NULL,
    channels BIGINT NOT NULL DEFAULT 0,
    paused_until BIGINT,
    PRIMARY KEY (sandbox, id)
);
CREATE INDEX pushers_by_patient ON pushers (sandbox, kvnr, sequence);

-- The notifications that wait. The devices of one patient share the `event`.
-- `due` is in the sandbox's time. `held_until` is in real time, and keeps other replicas off during an attempt.
CREATE TABLE notifications (
    sandbox TEXT NOT NULL,
    event TEXT NOT NULL,
    pusher TEXT NOT NULL,
    sequence BIGINT NOT NULL,
    revision BIGINT NOT NULL DEFAULT 0,
    channel TEXT NOT NULL,
    task_id TEXT NOT NULL,
    identifier TEXT NOT NULL,
    created BIGINT NOT NULL,
    due BIGINT,
    held_until BIGINT,
    attempts BIGINT NOT NULL DEFAULT 0,
    reached_another BIGINT NOT NULL DEFAULT 0,
    PRIMARY KEY (sandbox, event, pusher),
    FOREIGN KEY (sandbox, pusher) REFERENCES pushers (sandbox, id) ON DELETE CASCADE
);
CREATE INDEX notifications_by_pusher ON notifications (sandbox, pusher);
CREATE INDEX notifications_by_sequence ON notifications (sandbox, sequence);

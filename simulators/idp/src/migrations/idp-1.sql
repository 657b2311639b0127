-- Numbers the rows of the tables below. A transaction that first draws a number waits for every other one that does.
CREATE TABLE idp_serials (
    sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
    series TEXT NOT NULL,
    serial BIGINT NOT NULL,
    PRIMARY KEY (sandbox, series)
);

-- `entry` is the JSON that the list of pairings shows.
CREATE TABLE idp_pairings (
    sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
    kvnr TEXT NOT NULL,
    key_identifier TEXT NOT NULL,
    serial BIGINT NOT NULL,
    entry TEXT NOT NULL,
    PRIMARY KEY (sandbox, kvnr, key_identifier)
);

-- A login with the GesundheitsID. `request` is what the app asked for, and `approval` the insurer's answer, both in JSON.
CREATE TABLE idp_federation_sessions (
    sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
    state TEXT NOT NULL,
    request_uri TEXT NOT NULL,
    serial BIGINT NOT NULL,
    request TEXT NOT NULL,
    approval TEXT,
    is_used BIGINT NOT NULL DEFAULT 0,
    PRIMARY KEY (sandbox, state)
);

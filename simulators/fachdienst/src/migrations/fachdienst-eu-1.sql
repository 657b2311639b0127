-- `is_eu_redeemable` follows from the prescription, and `is_eu_marked` is the patient's choice.
ALTER TABLE tasks ADD COLUMN is_eu_redeemable BIGINT NOT NULL DEFAULT 0;
ALTER TABLE tasks ADD COLUMN is_eu_marked BIGINT NOT NULL DEFAULT 0;

-- Who dispensed abroad: a JSON array of the Practitioner, PractitionerRole and Organization, each as FHIR JSON text.
ALTER TABLE dispenses ADD COLUMN parties TEXT;

-- A patient has one permission. It goes with the Consent.
CREATE TABLE eu_permissions (
    sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE,
    kvnr TEXT NOT NULL,
    consent TEXT NOT NULL DEFAULT 'EUDISPCONS',
    country TEXT NOT NULL,
    access_code TEXT NOT NULL,
    created BIGINT NOT NULL,
    PRIMARY KEY (sandbox, kvnr),
    FOREIGN KEY (sandbox, kvnr, consent) REFERENCES consents (sandbox, kvnr, category) ON DELETE CASCADE
);

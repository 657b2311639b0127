name: An unregistered client gets in until registrations are strict
steps:
  - settings: {registrations: open}
  - login: {by: smcb-praxis, client-id: GEMmyOwnSoftware0001}
    expect: {claim.client_id: GEMmyOwnSoftware0001}
  - settings: {registrations: strict}
  - login: {by: smcb-praxis}
    expect: {status: 400, code: 2012, finding: idp-registration-mismatch}
  - login: {by: smcb-praxis, client-id: gematikTestPs, redirect-uri: "http://test-ps.gematik.de/erezept/"}
    expect: {status: 400, code: 1020, finding: idp-registration-mismatch}

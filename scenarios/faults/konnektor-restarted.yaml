name: After a restart of the Konnektor, the client lists the cards again and unlocks its card
steps:
  - login: {by: smcb-praxis}
  - fault: konnektor-restarted
  - login: {by: smcb-praxis}
    expect: {code: 4008, finding: kon-stale-card-handle}
  - login: {by: smcb-praxis}
    recover: true
    expect: {finding: kon-stale-card-handle, error: {exists: false}, operation: VerifyPin}
  - fault: {fault: konnektor-restarted, operation: ExternalAuthenticate}
  - login: {by: smcb-praxis}
    recover: true
    expect: {finding: kon-stale-card-handle, error: {exists: false}, operation: VerifyPin, pause: {count: 1}}

name: When the IDP's keys change, a client reloads them with the discovery document
steps:
  - login: {by: smcb-praxis}
  - fault: idp-key-rotated
  - login: {by: smcb-praxis}
    expect: {error: tampered}
  - login: {by: smcb-praxis}
    recover: true
    expect: {operation: discovery}
  - create: {by: smcb-praxis}

name: A fatal error state stops the Konnektor, and a warning does not
steps:
  - fault: {fault: konnektor-error-state, variant: certificate-expiring}
  - login: {by: smcb-praxis}
  - konnektor-state: {}
    expect: {condition: [EC_NK_Certificate_Expiring]}
  - fault: {fault: konnektor-error-state, variant: time-difference}
  - login: {by: smcb-praxis}
    recover: true
    expect: {code: 4002, notice: [konnektor-critical], pause: []}

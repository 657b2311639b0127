name: While the OCSP responder is down, a login waits and tries again
steps:
  - discover: {by: smcb-praxis}
  - fault: {fault: ocsp-responder-down, times: 3}
  - login: {by: smcb-praxis}
    expect: {code: 2021}
  - login: {by: smcb-praxis}
    recover: true
    expect: {pause: [0.5s, 1s], notice: []}
  # INCONCLUSIVE is not VALID.
  - fault: ocsp-responder-down
  - connect: {by: smcb-praxis}
    expect: {error: status-unknown}

name: A client that starts while the IDP is down asks again later
steps:
  - fault: {fault: idp-down-at-start, times: 3}
  - login: {by: smcb-praxis}
    expect: {status: 503}
  - login: {by: smcb-praxis}
    recover: true
    expect: {pause: [0.5s, 1s]}

name: A Fachdienst that hangs up is tried again, certificate download included
steps:
  - fault: {fault: address-unreachable, times: 3}
  - create: {by: smcb-praxis}
    expect: {error: connection-closed}
  - create: {by: smcb-praxis}
    recover: true
    expect: {status: 201, pause: [0.5s, 1s]}

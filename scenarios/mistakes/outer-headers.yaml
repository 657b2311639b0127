name: Outer headers that the documentation demands earn a warning when they are wrong
requirements: [A_20015-01]
steps:
  - list-messages: {by: smcb-apotheke}
    expect: {finding: []}
  - list-messages: {by: smcb-apotheke}
    mistake: vau-routing-headers
    expect: {status: 200, finding: vau-routing-headers}
  - login: {by: smcb-apotheke}
    mistake: user-agent-malformed
    expect: {status: 200, finding: user-agent-malformed}

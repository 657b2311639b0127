name: The first request goes to /VAU/0, later ones to the pseudonym that came back
requirements: [A_20161-01, A_20163, A_20175]
steps:
  - request: {by: smcb-apotheke, target: /metadata}
    expect: {pseudonym.sent: 0, pseudonym.received: {not: 0}}
    as: first
  - request: {by: smcb-apotheke, target: /Device}
    expect:
      pseudonym.sent: ${first.pseudonym.received}
      pseudonym.received: ${first.pseudonym.received}
  - request: {by: smcb-praxis, target: /Device}
    expect: {pseudonym.received: {not: "${first.pseudonym.received}"}}

name: The access token goes both into the VAU frame and into the inner request
steps:
  - list-messages: {by: smcb-apotheke}
    mistake: vau-token-mismatch
    expect: {status: 400, text: Authorization header is missing, finding: vau-token-mismatch}
  - list-messages: {by: smcb-apotheke}
    mistake: token-wrong-kind
    expect: {status: 401, finding: token-wrong-kind}

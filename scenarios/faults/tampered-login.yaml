name: A login is abandoned when a signature, the state or the nonce is not right
steps:
  - fault: {fault: answer-tampered, variant: signature, operation: discovery, times: 1}
  - login: &practice {by: smcb-praxis}
    recover: true
    expect: {error: tampered, text: {starts-with: the discovery document}}
  - fault: {fault: answer-tampered, variant: signature, operation: challenge, times: 1}
  - login: *practice
    recover: true
    expect: {error: tampered, text: {starts-with: the challenge}, operation: {not: ExternalAuthenticate}}
  - fault: {fault: answer-tampered, variant: state, operation: signed-challenge, times: 1}
  - login: *practice
    expect: {error: tampered, text: {starts-with: "`state` in the redirect"}, operation: {not: token}}
  - fault: {fault: answer-tampered, variant: signature, operation: token, times: 1}
  - login: *practice
    expect: {error: tampered, text: {starts-with: the ID token}}
  - fault: {fault: answer-tampered, variant: nonce, operation: token, times: 1}
  - login: *practice
    expect: {error: tampered, text: {starts-with: "`nonce` in the ID token"}}

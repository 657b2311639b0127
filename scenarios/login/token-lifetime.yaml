name: An access token lasts five minutes, to the second
requirements: [A_20373, A_19131]
steps:
  - login: {by: egk-gkv}
  - clock: {advance: 5m}
  - list-tasks: {by: egk-gkv}
    mistake: token-expired-reused
  - clock: {advance: 1s}
  - list-tasks: {by: egk-gkv}
    mistake: token-expired-reused
    expect:
      status: 401
      text: JWT expired
      header.WWW-Authenticate: {contains: invalACCESS_TOKEN}
      finding: token-expired-reused
  # Left to itself, the app notices the token's age and logs in first.
  - list-tasks: {by: egk-gkv}
    expect: {operation: [challenge, signed-challenge, token, GET /Task]}

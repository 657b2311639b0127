name: The app logs in again without the card, until its SSO token is a day old
steps:
  - login: {by: egk-gkv}
    expect: {sso-token: {exists: true}}
    as: morning
  - clock: {advance: 6h}
  - login: {by: egk-gkv, sso: true}
    expect:
      operation: [challenge, sso, token]
      claim.auth_time: ${morning.claim.auth_time}
      sso-token: {exists: false}
  - list-tasks: {by: egk-gkv}
  - clock: {advance: 19h}
  - login: {by: egk-gkv, sso: true}
    expect: {status: 400, code: 2040, finding: idp-sso-refused}

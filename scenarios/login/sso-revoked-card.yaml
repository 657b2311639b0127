name: An SSO token dies with its card
steps:
  - login: {by: egk-gkv}
  - revoke: egk-gkv
  - login: {by: egk-gkv, sso: true}
    expect: {status: 400, code: 2040}

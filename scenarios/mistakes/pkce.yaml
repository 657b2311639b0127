name: A code challenge in hex is refused
steps:
  - login: {by: smcb-praxis}
    mistake: idp-pkce-encoding
    expect: {status: 302, code: 2010, finding: idp-pkce-encoding}

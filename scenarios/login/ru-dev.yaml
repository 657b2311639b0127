name: RU-DEV takes only tokens for the scope e-rezept-dev
settings: {environment: ru-dev}
steps:
  - login: {by: smcb-praxis, scope: e-rezept}
  - create: {by: smcb-praxis}
    expect: {status: 401, text: JWT has invalid aud claim, finding: token-wrong-audience}
  - login: {by: smcb-praxis, scope: e-rezept-dev}
    expect: {claim.aud: "https://erp-dev.zentral.erp.splitdns.ti-dienste.de/"}
  - create: {by: smcb-praxis}

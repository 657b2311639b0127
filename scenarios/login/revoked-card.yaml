name: The IDP refuses a revoked card
steps:
  - login: {by: smcb-praxis}
  - revoke: smcb-praxis
  - login: {by: smcb-praxis}
    expect: {status: 400, code: 2020, text: Das AUT Zertifikat ist ungültig, notice: card-refused}

name: Each environment's tokens name its own Fachdienst
steps:
  - login: {by: smcb-praxis}
    expect: {claim.aud: "https://erp-ref.zentral.erp.splitdns.ti-dienste.de/"}
  - settings: {environment: pu}
  - login: {by: smcb-praxis}
    expect: {claim.aud: "https://erp.zentral.erp.splitdns.ti-dienste.de/"}
  - create: {by: smcb-praxis}
  - settings: {environment: tu}
  - login: {by: smcb-praxis}
    expect: {claim.aud: "https://erp-test.zentral.erp.splitdns.ti-dienste.de/"}
  - create: {by: smcb-praxis}

name: A pharmacy logs in with the RSA key of its SMC-B, as in gematik's example
settings: {default_key_type: rsa}
steps:
  - read-certificate: {card: smcb-apotheke}
    expect: {certificate.key: rsa, certificate.role: 1.2.276.0.76.4.54}
  - login: {by: smcb-apotheke, key: rsa}
    expect:
      claim.professionOID: 1.2.276.0.76.4.54
      claim.idNummer: ${cards.smcb-apotheke.telematik_id}
  - list-messages: {by: smcb-apotheke}

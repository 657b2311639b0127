name: A practice logs in with the brainpool key of its SMC-B
requirements: [A_20015-01]
steps:
  - login: {by: smcb-praxis, key: ecc}
    expect:
      operation:
        - discovery
        - connector.sds
        - VerifyCertificate
        - keys
        - VerifyCertificate
        - keys
        - GetCards
        - GetPinStatus
        - ReadCardCertificate
        - challenge
        - ExternalAuthenticate
        - signed-challenge
        - token
      finding: []
      claim.professionOID: 1.2.276.0.76.4.50
      claim.idNummer: ${cards.smcb-praxis.telematik_id}
      claim.acr: gematik-ehealth-loa-high
      id-claim.aud: gematikTestPs
      id-claim.nonce: {exists: true}
      sso-token: {exists: false}
  - request: {by: smcb-praxis, target: /metadata}
    expect: {resource: CapabilityStatement, finding: []}

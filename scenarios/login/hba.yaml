name: An HBA can log in, but only an institution may prescribe
requirements: [A_19018-01]
# Only product type 5 signs with the RSA key of a card that also has an ECC key.
settings: {default_key_type: rsa}
steps:
  - login: {by: hba-apotheker, key: ecc}
    expect: {claim.professionOID: 1.2.276.0.76.4.32}
  - login: {by: hba-apotheker, key: rsa}
    expect: {claim.organizationName: {exists: false}}
  - login: {by: hba-arzt, key: rsa}
    expect: {claim.professionOID: 1.2.276.0.76.4.30}
  - login: {by: hba-arzt, key: ecc}
    expect: {claim.idNummer: "${cards.hba-arzt.telematik_id}"}
  - request: {by: hba-arzt, target: /Device}
    expect: {resource: Device}
  - create: {by: hba-arzt}
    expect:
      status: 403
      text: endpoint is forbidden for professionOID 1.2.276.0.76.4.30
      finding: erp-wrong-role

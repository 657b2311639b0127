name: A patient's app signs with the eGK and checks the IDP's chain itself
steps:
  - login: {by: egk-gkv}
    expect:
      operation: {not: VerifyCertificate}
      claim.professionOID: 1.2.276.0.76.4.49
      claim.idNummer: ${cards.egk-gkv.kvnr}
      claim.family_name: ${cards.egk-gkv.family_name}
      claim.organizationIK: ${cards.egk-gkv.insurer.ik}
  - list-tasks: {by: egk-gkv}
    expect: {total: 0, header.Content-Type: application/fhir+json;charset=utf-8}
  - login: {by: egk-gkv-2, key: rsa}
    expect: {claim.idNummer: "${cards.egk-gkv-2.kvnr}"}
  - login: {by: egk-pkv, key: rsa}
    expect: {claim.idNummer: "${cards.egk-pkv.kvnr}"}

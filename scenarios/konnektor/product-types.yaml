name: A current Konnektor signs with ECC whatever is asked, and an older one does as it is asked
steps:
  - login: {by: smcb-praxis, key: rsa}
    expect: {code: 2013, finding: [kon-rsa-assumed, idp-key-type-mismatch]}
  - login: {by: smcb-praxis, key: ecc}
  - create: {by: smcb-praxis}
    as: rx
  - sign: &rsa {by: hba-arzt, task: rx, patient: egk-gkv, content: {key: rsa}}
    expect: {signature.key: ecc, finding: kon-rsa-assumed}
  - settings: {default_key_type: rsa}
  - login: {by: smcb-praxis, key: rsa}
  - sign: *rsa
    expect: {signature.key: rsa, finding: []}

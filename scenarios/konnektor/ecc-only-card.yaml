name: A card without an RSA key works only for a client that asks for ECC
settings: {default_key_type: rsa}
steps:
  - card: {id: hba-arzt, key_types: [ecc]}
  - read-certificate: {card: hba-arzt}
    expect: {code: 4258, finding: kon-key-missing}
  - login: {by: hba-arzt}
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}

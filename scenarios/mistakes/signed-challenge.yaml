name: Four ways to sign the challenge wrongly, each named by its finding
# Only product type 5 signs with the RSA key of a card that also has an ECC key.
settings: {default_key_type: rsa}
steps:
  - login: {by: smcb-praxis}
    mistake: idp-signature-der
    expect: {code: 2013, finding: idp-signature-der}
  # gematik's document shows both this header and this hash.
  - login: {by: smcb-praxis}
    mistake: idp-alg-es256
    expect: {code: 2003, finding: idp-alg-es256}
  - login: {by: smcb-praxis}
    mistake: idp-hash-wrong-input
    expect: {code: 2013, finding: idp-hash-wrong-input}
  - login: {by: smcb-praxis, key: rsa}
    mistake: idp-pkcs1-not-pss
    expect: {code: 2013, finding: idp-pkcs1-not-pss}

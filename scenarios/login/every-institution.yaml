name: A second pharmacy, a hospital and an insurer log in with either key
# Only product type 5 signs with the RSA key of a card that also has an ECC key.
settings: {default_key_type: rsa}
steps:
  - login: {by: smcb-apotheke-2, key: ecc}
    expect: {claim.idNummer: "${cards.smcb-apotheke-2.telematik_id}"}
  - login: {by: smcb-apotheke-2, key: rsa}
    expect: {claim.professionOID: 1.2.276.0.76.4.54}
  - login: {by: smcb-krankenhaus, key: ecc}
    expect: {claim.idNummer: "${cards.smcb-krankenhaus.telematik_id}"}
  - login: {by: smcb-krankenhaus, key: rsa}
    expect: {claim.professionOID: 1.2.276.0.76.4.53}
  - login: {by: smcb-kasse, key: ecc}
    expect: {claim.idNummer: "${cards.smcb-kasse.telematik_id}"}
  - login: {by: smcb-kasse, key: rsa}
    expect: {claim.professionOID: 1.2.276.0.76.4.59}

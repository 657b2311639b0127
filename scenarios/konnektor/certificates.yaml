name: The Konnektor reads each certificate of a card, in either key type
steps:
  - read-certificate: {card: smcb-praxis, key: ecc}
    expect: {certificate.key: ecc, certificate.telematik-id: "${cards.smcb-praxis.telematik_id}"}
  - read-certificate: {card: smcb-praxis, kind: sig, key: rsa}
    expect: {certificate.key: rsa, certificate.issuer: {starts-with: GEM.SMCB-CA}}
  - read-certificate: {card: hba-arzt, kind: qes, key: ecc}
    expect: {certificate.role: 1.2.276.0.76.4.30, certificate.issuer: {starts-with: GEM.HBA-qCA}}
  - read-certificate: {card: smcb-praxis, kind: qes}
    expect: {status: 500, code: 4149}
  - read-certificate: {card: egk-gkv}
    expect: {status: 500, code: 4090}

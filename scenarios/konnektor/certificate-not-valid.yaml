name: VerifyCertificate tells VALID from INCONCLUSIVE and INVALID
steps:
  - verify-certificate: {card: hba-arzt}
    expect: {result: VALID, role: [1.2.276.0.76.4.30]}
  - fault: ocsp-responder-down
  - verify-certificate: {card: hba-arzt}
    expect: {result: INCONCLUSIVE}
  - revoke: hba-arzt
  - verify-certificate: {card: hba-arzt}
    expect: {result: INVALID, code: 1047}

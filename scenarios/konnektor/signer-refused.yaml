name: The Konnektor does not sign with a revoked or expired HBA
steps:
  - card: {id: hba-2, role: doctor, expires: 2026-12-31}
  - prescribe: {practice: smcb-praxis, doctor: hba-2, patient: egk-gkv}
    expect: {code: 4123, finding: kon-signer-invalid}
  - revoke: hba-arzt
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
    recover: true
    expect: {code: 4123, notice: [signer-refused], pause: []}

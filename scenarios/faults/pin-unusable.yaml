name: A transport PIN and a blocked PIN are reported without an attempt, and the holder can mend both
steps:
  - fault: {fault: pin-transport-state, card: hba-arzt}
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
    recover: true
    expect: {error: pin, code: TRANSPORT_PIN, operation: {not: SignDocument}}
  - fault: {fault: pin-blocked, card: smcb-apotheke}
  - login: {by: smcb-apotheke}
    recover: true
    expect: {error: pin, code: BLOCKED, operation: {not: VerifyPin}}
  - change-pin: {by: hba-arzt, kind: qes}
  - unblock-pin: {by: smcb-apotheke}
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
  - login: {by: smcb-apotheke}

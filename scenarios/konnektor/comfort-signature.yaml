name: With the comfort signature a doctor signs without the PIN, until the count runs out
settings: {comfort_signature_count: 2}
steps:
  - comfort-signature: {by: hba-arzt, active: true}
    expect: {mode: COMFORT, signatures-left: 2}
  - pin: {card: hba-arzt, entry: cancel}
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
  - comfort-signature: {by: hba-arzt}
    expect: {signatures-left: 1}
  - comfort-signature: {by: hba-arzt, active: false}
    expect: {mode: PIN}
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
    expect: {code: 4049}

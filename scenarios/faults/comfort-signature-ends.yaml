name: When the comfort signature ends, the doctor is asked to activate it again
steps:
  - create: {by: smcb-praxis}
    as: rx
  - comfort-signature: {by: hba-arzt, active: true}
  - fault: comfort-signature-ends
  - sign: {by: hba-arzt, task: rx, patient: egk-gkv}
    recover: true
    expect: {code: 4271, notice: [comfort-signature-ended]}
  - comfort-signature: {by: hba-arzt, active: true}
    expect: {mode: COMFORT}
  - sign: {by: hba-arzt, task: rx, patient: egk-gkv}

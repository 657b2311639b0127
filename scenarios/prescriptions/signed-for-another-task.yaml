name: A signature made for one Task does not activate another
steps:
  - create: {by: smcb-praxis}
    as: first
  - create: {by: smcb-praxis}
    as: second
  - sign: {by: hba-arzt, task: first, patient: egk-gkv}
    as: signed
  - activate: {by: smcb-praxis, task: second, signature: signed}
    expect: {status: 400, text: PrescriptionId mismatch between Task and QES-Bundle}

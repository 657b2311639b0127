name: Part two of a multiple prescription waits for its period
requirements: [A_22635-02]
clock: 2027-01-05
steps:
  - prescribe:
      practice: smcb-praxis
      doctor: hba-arzt
      patient: egk-gkv
      content: {multiple: {part: 2, of: 4, start: 2027-03-01, end: 2027-05-31}}
    expect: {task.expiry-date: 2027-05-31}
    as: rx
  - accept: {by: smcb-apotheke, task: rx}
    expect: {status: 403, text: {contains: ist ab 01.03.2027 einlösbar.}}
  - clock: {set: 2027-03-01}
  - accept: {by: smcb-apotheke, task: rx}
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv, content: {multiple: {part: 1, of: 5}}}
    expect: {status: 400, text: FHIR-Validation error, finding: erp-multiple-prescription-invalid}

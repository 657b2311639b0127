name: A discharge prescription is good for three working days, Christmas not counted
requirements: [A_19517-04]
clock: 2026-12-24
steps:
  - prescribe: {practice: smcb-krankenhaus, doctor: hba-arzt, patient: egk-gkv, content: {discharge: true}}
    expect: {task.accept-date: 2026-12-29, task.expiry-date: 2027-03-24}

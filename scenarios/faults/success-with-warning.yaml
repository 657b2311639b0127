name: Status 252 is a success, and its warning is shown
steps:
  - fault: success-with-warning
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
    recover: true
    expect: {status: 252, error: {exists: false}, task.status: ready, notice: [warning]}

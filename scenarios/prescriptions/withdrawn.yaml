name: A practice withdraws a prescription before it is redeemed
steps:
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
    as: rx
  - abort: {by: smcb-praxis, task: rx}
  - accept: {by: smcb-apotheke, task: rx}
    expect: {status: 410, text: Task meanwhile deleted for prescription id, finding: erp-task-deleted}

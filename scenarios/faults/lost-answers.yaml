name: A good client finds out what became of a call whose answer was lost
steps:
  - fault: activate-response-lost
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
    recover: true
    expect: {text: Task not in status draft but in status ready, error: {exists: false}, finding: erp-task-status}
    as: rx
  - fault: accept-response-lost
  - accept: {by: smcb-apotheke, task: rx}
    recover: true
    expect: {task.secret: {exists: true}, finding: {not: erp-accept-repeated}}
  - fault: close-response-lost
  - close: {by: smcb-apotheke, task: rx}
    recover: true
    expect: {operation: [$close, "GET /Task/{id}"], signature: {exists: true}}
  - list-tasks: {by: egk-gkv}
    expect: {task.status: [completed]}

name: The access code does not stand in for the secret
steps:
  - prescription: {patient: egk-gkv, status: in-progress}
    as: rx
  - close: {by: smcb-apotheke, task: rx, secret: "${rx.task.access-code}"}
    expect: {status: 403, finding: erp-access-code-misplaced}

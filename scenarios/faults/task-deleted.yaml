name: A Task that was deleted meanwhile is not asked for again
steps:
  - prescription: {patient: egk-gkv}
    as: rx
  - list-messages: {by: smcb-apotheke}
  - fault: task-deleted
  - accept: {by: smcb-apotheke, task: rx}
    recover: true
    expect: {status: 410, operation: [$accept]}

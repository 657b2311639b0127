name: Who may delete a prescription depends on where it is
requirements: [A_19145-01, A_19146, A_19224, A_19121]
steps:
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
    as: rx
  - abort: {by: smcb-apotheke, task: rx}
    expect: {status: 403, text: "Task must be in progress for user pharmacy, is: ready"}
  - accept: {by: smcb-apotheke, task: rx}
  - abort: {by: smcb-praxis, task: rx}
    expect: {status: 403, text: {starts-with: Task must not be in progress}}
  - abort: {by: smcb-apotheke, task: rx, secret: guessed}
    expect: {status: 403, text: No or invalid secret provided for user pharmacy}
  - abort: {by: smcb-apotheke, task: rx}
    expect: {status: 204}
  - accept: {by: smcb-apotheke, task: rx}
    expect: {status: 410}
  - list-tasks: {by: egk-gkv}
    expect: {task.status: [cancelled]}

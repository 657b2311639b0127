name: A patient follows their prescription in the app, and reads who has touched it
requirements: [A_19115-01, A_19396, A_19406-01]
steps:
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
    as: rx
  - list-tasks: {by: egk-gkv}
    expect: {task.id: ["${rx.task.id}"], task.access-code: {exists: false}}
  - clock: {advance: 1s}
  - read-task: {by: egk-gkv, task: rx}
    expect: {resource: [Task, Bundle], task.access-code: "${rx.task.access-code}"}
  - clock: {advance: 1s}
  - accept: {by: smcb-apotheke, task: rx}
  - clock: {advance: 1s}
  - close: {by: smcb-apotheke, task: rx}
  - list-audit-events: {by: egk-gkv}
    expect:
      event.action: [U, R, U, U]
      event.text: {contains: "accepted a prescription ${rx.task.id}"}
      event.agent: ${cards.smcb-apotheke.telematik_id}
  - list-dispenses: {by: egk-gkv}
    expect: {resource: [MedicationDispense, Medication], body.entry.resource.code.coding.code: 06313728}
  # Another patient sees none of it.
  - list-tasks: {by: egk-gkv-2}
    expect: {total: 0}
  - list-dispenses: {by: egk-gkv-2}
    expect: {resource: []}
  - list-audit-events: {by: egk-gkv-2}
    expect: {event.action: {not: U}}

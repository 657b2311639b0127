name: A pharmacy reports the dispense at once, and closes the Task later
requirements: [A_24280, A_24287-01, A_19248-05]
steps:
  - prescription: {patient: egk-gkv, status: in-progress}
    as: rx
  - close: {by: smcb-apotheke, task: rx, empty: true}
    expect: {status: 403, finding: erp-dispense-missing}
  - dispense: {by: smcb-apotheke-2, task: rx}
    expect: {status: 403, text: No or invalid secret provided for Task}
  - dispense: {by: smcb-apotheke, task: rx, patient: egk-gkv-2}
    expect: {status: 400, text: KVNR in MedicationDispense does not match the one in the task}
  - dispense: {by: smcb-apotheke, task: rx, medication: Ein Generikum}
    expect: {status: 204}
  - list-dispenses: {by: egk-gkv}
    expect: {body.entry.resource.code.text: Ein Generikum}
  - clock: {advance: 8h}
  - close: {by: smcb-apotheke, task: rx, empty: true}
    expect: {signature: {exists: true}}

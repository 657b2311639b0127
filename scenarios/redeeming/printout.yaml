name: The first pharmacy to scan the printout holds the prescription, until it gives it back
requirements: [A_19167-04, A_19168-01, A_19171-03, A_19172-01]
steps:
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
    as: rx
  - accept: {by: smcb-apotheke, task: rx, access-code: smudged}
    expect: {status: 403, text: AccessCode mismatch, finding: erp-access-code-wrong}
  - accept: {by: smcb-apotheke, task: rx}
    as: first
  - accept: {by: smcb-apotheke-2, task: rx}
    expect: {status: 409, text: [Task has invalid status in-progress]}
  - reject: {by: smcb-apotheke-2, task: rx}
    expect: {status: 403, text: No or invalid secret}
  - reject: {by: smcb-apotheke, task: rx}
    expect: {status: 204}
  - accept: {by: smcb-apotheke-2, task: rx}
    expect:
      task.owner: ${cards.smcb-apotheke-2.telematik_id}
      task.secret: {not: "${first.task.secret}"}
  - close: {by: smcb-apotheke-2, task: rx}

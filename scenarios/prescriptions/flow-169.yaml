name: A directly assigned prescription (169) keeps its access code from the patient
requirements: [A_21360-01, A_22102-01]
steps:
  - prescribe: {practice: smcb-krankenhaus, doctor: hba-arzt, patient: egk-gkv, flow: 169}
    as: rx
  - read-task: {by: egk-gkv, task: rx}
    expect: {task.flow: 169, task.access-code: {exists: false}}
  - abort: {by: egk-gkv, task: rx}
    expect: {status: 403, text: {contains: only allowed for completed Task}}
  - accept: {by: smcb-apotheke, task: rx}
  - close: {by: smcb-apotheke, task: rx}
  - abort: {by: egk-gkv, task: rx}
    expect: {status: 204}

name: Each role is refused the others' operations
requirements: [A_19018-01, A_19022-01, A_19166-02, A_19170-02, A_19230-01, A_19390]
steps:
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
    as: rx
  - create: {by: smcb-apotheke}
    expect: &forbidden {status: 403, text: {starts-with: endpoint is forbidden}, finding: erp-wrong-role}
  - activate: {by: smcb-apotheke, task: rx}
    expect: *forbidden
  - list-audit-events: {by: smcb-apotheke}
    expect: *forbidden
  - accept: {by: smcb-praxis, task: rx}
    expect: *forbidden
  - read-task: {by: smcb-praxis, task: rx}
    expect: *forbidden
  - reject: {by: smcb-praxis, task: rx}
    expect: *forbidden
  - accept: {by: smcb-kasse, task: rx}
    expect: *forbidden
  - abort: {by: smcb-kasse, task: rx}
    expect: *forbidden
  - create: {by: egk-gkv}
    expect: *forbidden
  - close: {by: egk-gkv, task: rx}
    expect: *forbidden

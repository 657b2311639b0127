name: A directly assigned private prescription (209) is closed to representatives
requirements: [A_26148]
steps:
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-pkv, flow: 209}
    as: rx
  - accept: {by: smcb-apotheke, task: rx}
  - close: {by: smcb-apotheke, task: rx}
  - read-task: {by: egk-gkv, task: rx}
    expect: {status: 403, text: Insurant representatives may not access directly assigned tasks}

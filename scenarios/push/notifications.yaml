name: A patient's device hears of the events whose channels it has enabled
steps:
  - register-pusher: {by: egk-gkv, channels: [erp.task.activate, erp.task.close, erp.communication.new]}
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
    as: rx
  - await-push: {by: egk-gkv}
    expect: {channel: erp.task.activate, task.id: "${rx.task.id}", month: "2027-01"}
  - accept: {by: smcb-apotheke, task: rx}
  - send-message: {by: smcb-apotheke, to: egk-gkv, task: rx, text: Bitte abholen.}
    as: reply
  - await-push: {by: egk-gkv}
    expect: {channel: erp.communication.new, identifier: "${reply.message.id}"}
  - clock: {advance: 30d}
  - close: {by: smcb-apotheke, task: rx}
  - await-push: {by: egk-gkv}
    expect: {channel: erp.task.close, month: "2027-02"}

name: An app pairs, logs in by device, hears of a prescription, orders it and reads the reply
steps:
  # This is the only step that needs the eGK.
  - pair: {by: egk-gkv}
    as: phone
  - login: {by: egk-gkv, device: phone}
    expect: {claim.amr: [mfa, hwk, generic-biometric]}
  - register-pusher: {by: egk-gkv, channels: [erp.task.activate, erp.communication.new]}

  - clock: {advance: 2h}
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
    as: rx
  - await-push: {by: egk-gkv}
    expect: {channel: erp.task.activate, task.id: "${rx.task.id}"}
    as: news
  # The morning's token has expired, so the phone logs in again.
  - read-task: {by: egk-gkv, task: news}
    expect: {operation: [challenge, device-login, token, "GET /Task/{id}"], task.status: ready}
  - send-message: {by: egk-gkv, to: smcb-apotheke, task: news}
    as: order

  - list-messages: {by: smcb-apotheke}
    expect: {message.id: ["${order.message.id}"]}
  - accept: {by: smcb-apotheke, task: rx}
  - send-message: {by: smcb-apotheke, to: egk-gkv, task: rx, text: Ab 15 Uhr abholbereit.}
    as: reply

  - await-push: {by: egk-gkv}
    expect: {channel: erp.communication.new, identifier: "${reply.message.id}"}
  - read-message: {by: egk-gkv, message: reply}
    expect: {message.text: {contains: Ab 15 Uhr abholbereit.}}

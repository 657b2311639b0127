name: Only its sender can delete a message
requirements: [A_20258]
steps:
  - prescription: {patient: egk-gkv}
    as: rx
  - send-message: {by: egk-gkv, to: smcb-apotheke, task: rx}
    as: order
  - delete-message: {by: smcb-apotheke, message: order}
    expect: {status: 401, finding: erp-message-not-sender}
  - delete-message: {by: egk-gkv, message: order}
    expect: {status: 204}
  - read-message: {by: smcb-apotheke, message: order}
    expect: {status: 404}

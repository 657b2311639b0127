name: An order needs a pharmacy, and a prescription that is still open
steps:
  - prescription: {patient: egk-gkv}
    as: rx
  - send-message: {by: egk-gkv, to: smcb-praxis, task: rx}
    expect: {status: 403, finding: erp-message-recipient-wrong}
  - accept: {by: smcb-apotheke, task: rx}
  - send-message: {by: egk-gkv, to: smcb-apotheke-2, task: rx}
    expect: {status: 400, text: Task has invalid status.}

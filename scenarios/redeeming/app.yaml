name: A patient orders by app, and the pharmacy answers
requirements: [A_19520-02, A_19521]
steps:
  - prescription: {patient: egk-gkv}
    as: rx
  - send-message: {by: egk-gkv, to: smcb-apotheke, task: rx}
    expect: {status: 201, message.received: {exists: false}}
    as: order
  - list-messages: {by: smcb-apotheke-2}
    expect: {total: 0}
  - list-messages: {by: smcb-apotheke, search: {received: "NULL"}}
    expect:
      message.id: ["${order.message.id}"]
      body.entry.resource.basedOn.reference: Task/${rx.task.id}/$accept?ac=${rx.task.access-code}
  # Reading has marked it as received.
  - list-messages: {by: smcb-apotheke, search: {received: "NULL"}}
    expect: {total: 0}
  - accept: {by: smcb-apotheke, task: rx}
  - send-message: {by: smcb-apotheke, to: egk-gkv, task: rx, text: "Ab 15 Uhr abholbereit, viele Grüße"}
    as: reply
  - read-message: {by: egk-gkv, message: reply}
    expect: {message.text: {contains: viele Grüße}, message.sender: "${cards.smcb-apotheke.telematik_id}"}
  - close: {by: smcb-apotheke, task: rx}

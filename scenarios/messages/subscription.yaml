name: A pharmacy hears of a new order on its websocket
requirements: [A_22362-01]
tls: true
steps:
  - prescription: {patient: egk-gkv}
    as: rx
  - subscribe: {by: smcb-apotheke, recipient: smcb-apotheke-2}
    expect: {status: 403, text: ID mismatch}
  - subscribe: {by: egk-gkv}
    expect: {status: 403, finding: erp-wrong-role}
  - subscribe: {by: smcb-apotheke}
    expect: {body.status: active}
    as: subscription
  - send-message: {by: egk-gkv, to: smcb-apotheke, task: rx}
  - await-ping: {by: smcb-apotheke}
    expect: {ping: "${subscription.body.id}"}

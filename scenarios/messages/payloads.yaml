name: A message's payload must fit its schema, in version 1 or 3
requirements: [A_19447-06]
steps:
  - prescription: {patient: egk-gkv}
    as: rx
  - send-message:
      by: egk-gkv
      to: smcb-apotheke
      task: rx
      payload: {version: 1, supplyOptionsType: delivery, address: [Hauptstraße 1, 10115 Berlin]}
  - send-message:
      by: smcb-apotheke
      to: egk-gkv
      task: rx
      payload: {version: 3, communicationType: pickupCodeHR, transactionID: order-1, pickupCodeHR: AB12CD34}
  - send-message: {by: egk-gkv, to: smcb-apotheke, task: rx, payload: {version: 2}}
    expect: {status: 400, diagnostics: "Invalid payload version: 2", finding: erp-message-payload-wrong}
  - send-message: {by: egk-gkv, to: smcb-apotheke, task: rx, payload: {version: 1, supplyOptionsType: drone}}
    expect: {status: 400, text: {starts-with: Invalid payload}}

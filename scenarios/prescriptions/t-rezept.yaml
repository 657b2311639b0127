name: A T-Rezept (166) lasts six days, once the Fachdienst offers it
requirements: [A_27813]
clock: 2027-01-05
steps:
  - create: {by: smcb-praxis, flow: 166}
    expect: {status: 400, text: Erstellung von Tasks mit flowtype 166 noch nicht zulässig}
  - settings: {t_rezept: true}
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv, flow: 166}
    expect: {task.expiry-date: 2027-01-11}
    as: rx
  - send-message:
      by: egk-gkv
      to: smcb-apotheke
      task: rx
      payload: {version: 1, supplyOptionsType: shipment}
    expect: {status: 400, text: {contains: only onPremise and delivery are allowed}}
  - accept: {by: smcb-apotheke, task: rx}
  - close: {by: smcb-apotheke, task: rx}

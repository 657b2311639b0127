name: A health app (DiGA, 162) is redeemed at the insurer, not at a pharmacy
requirements: [A_25991]
steps:
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv, flow: 162}
    as: rx
  - accept: {by: smcb-apotheke, task: rx}
    expect: {status: 403, finding: erp-wrong-role}
  - send-message: {by: egk-gkv, to: smcb-kasse, task: rx}
  - accept: {by: smcb-kasse, task: rx}
  - send-message: {by: smcb-kasse, to: egk-gkv, task: rx, kind: diga, text: Ihr Freischaltcode folgt.}
  - close: {by: smcb-kasse, task: rx}
  - list-dispenses: {by: egk-gkv}
    expect: {resource: [MedicationDispense], body.entry.resource.meta.profile: {contains: DiGA}}

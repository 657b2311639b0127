name: A pharmacy stores a private bill, and the patient hands it in
requirements: [A_22133, A_22127, A_22117-01]
steps:
  - prescription: {patient: egk-pkv, status: completed}
    as: rx
  - store-charge-item: {by: smcb-apotheke, task: rx}
    expect: {status: 403, finding: erp-consent-missing}
  - give-consent: {by: egk-pkv}
  - store-charge-item: {by: smcb-apotheke, task: rx}
    expect: {status: 201}
  - read-charge-item: {by: egk-pkv, task: rx}
    expect: {resource: [ChargeItem, Bundle, Bundle, Bundle], body.entry.resource.signature.data: {count: 3}}
  - mark-charge-item: {by: egk-pkv, task: rx, insurance-provider: true}
    expect: {body.extension.extension.valueBoolean: [true, false, false]}
  - delete-charge-item: {by: egk-pkv, task: rx}
  - list-charge-items: {by: egk-pkv}
    expect: {total: 0}

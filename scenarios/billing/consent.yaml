name: A privately insured patient consents once, and can take it back
requirements: [A_22162-01, A_22158]
steps:
  - give-consent: {by: egk-pkv}
    expect: {status: 201, body.id: "CHARGCONS-${cards.egk-pkv.kvnr}"}
  - give-consent: {by: egk-pkv}
    expect: {status: 409, finding: erp-consent-exists}
  - prescription: {patient: egk-pkv}
    as: rx
  - accept: {by: smcb-apotheke, task: rx}
    expect: {resource: [Task, Binary, Consent]}
  - withdraw-consent: {by: egk-pkv}
    expect: {status: 204}
  - list-consents: {by: egk-pkv}
    expect: {resource: []}

name: The patient asks for a corrected bill, which uses up its access code
steps:
  - give-consent: {by: egk-pkv}
  - prescription: {patient: egk-pkv, status: completed}
    as: rx
  - store-charge-item: {by: smcb-apotheke, task: rx, cents: 2599}
  - read-charge-item: {by: egk-pkv, task: rx}
    as: bill
  - send-message: {by: egk-pkv, to: smcb-apotheke, task: rx, kind: change-request, text: Der Preis stimmt nicht.}
  - read-charge-item: {by: smcb-apotheke, task: rx}
  - change-charge-item: {by: smcb-apotheke, task: rx, cents: 1599}
  - send-message: {by: smcb-apotheke, to: egk-pkv, task: rx, kind: change-reply, text: Korrigiert.}
  - read-charge-item: {by: smcb-apotheke, task: rx, access-code: "${bill.access-code}"}
    expect: {status: 403, finding: erp-charge-item-access-code-wrong}
  # Without consent, nothing stays.
  - withdraw-consent: {by: egk-pkv}
  - read-charge-item: {by: egk-pkv, task: rx}
    expect: {status: 404}

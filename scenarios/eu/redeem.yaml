name: A patient redeems a prescription in Belgium
config: {settings: {eu: true}}
steps:
  - prescription: {patient: egk-gkv}
    as: rx
  - give-eu-consent: {by: egk-gkv}
    expect: {status: 201, body.id: "EUDISPCONS-${cards.egk-gkv.kvnr}"}
  - grant-eu-access: {by: egk-gkv, country: BE, access-code: ABC123}
    expect: {status: 201}
  - register-pusher: {by: egk-gkv, channels: [erp.eu.prescription.get, erp.eu.prescription.redeem, erp.eu.prescription.close]}
  - get-eu-prescriptions: {by: smcb-ncpeh, patient: egk-gkv}
    expect: {status: 404, finding: erp-eu-no-prescriptions}
  - mark-for-eu: {by: egk-gkv, task: rx}
  - get-eu-prescriptions: {by: smcb-ncpeh, patient: egk-gkv}
    expect: {task.id: ["${rx.task.id}"]}
  - await-push: {by: egk-gkv}
    expect: {channel: erp.eu.prescription.get, task.id: "${rx.task.id}"}
  - eu-close: {by: smcb-ncpeh, task: rx}
    expect: {status: 403, finding: erp-task-status}
  - get-eu-prescriptions: {by: smcb-ncpeh, patient: egk-gkv, tasks: [rx]}
  - await-push: {by: egk-gkv}
    expect: {channel: erp.eu.prescription.redeem}
  - accept: {by: smcb-apotheke, task: rx}
    expect: {status: 409}
  - eu-close: {by: smcb-ncpeh, task: rx}
  - await-push: {by: egk-gkv}
    expect: {channel: erp.eu.prescription.close}
  - list-dispenses: {by: egk-gkv}
    expect: {resource: [MedicationDispense, Medication, Practitioner, PractitionerRole, Organization]}

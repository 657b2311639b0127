name: A new HBA works after both of its transport PINs are changed
steps:
  - pin: {card: hba-arzt, state: transport}
  - change-pin: {by: hba-arzt}
  - login: {by: hba-arzt}
    expect: {operation: VerifyPin}
  - prescribe: &prescription {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
    expect: {error: pin, code: TRANSPORT_PIN}
  - pin: {card: hba-arzt, only: PIN.QES, entry: new-pin-differs}
  - change-pin: {by: hba-arzt, kind: qes}
    expect: {code: 4067}
  - pin: {card: hba-arzt, entry: correct}
  - change-pin: {by: hba-arzt, kind: qes}
  - prescribe: *prescription

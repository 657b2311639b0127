name: A private prescription (200) can be redeemed for three months, and needs private cover
requirements: [A_19445-11]
clock: 2027-01-05
steps:
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-pkv}
    expect: {task.flow: 200, task.accept-date: 2027-04-05, task.expiry-date: 2027-04-05}
    as: rx
  - accept: {by: smcb-apotheke, task: rx}
  - close: {by: smcb-apotheke, task: rx}
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv, flow: 200}
    expect: {status: 400, text: Coverage "PKV" not set for flowtype 200/209}
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-pkv, flow: 160}
    expect: {status: 400, text: Coverage "PKV" not allowed for flowtype 160/162/169}

name: A prescription can be redeemed through its last day, German time
requirements: [A_19445-11, A_23539-01]
clock: 2027-01-05
steps:
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
    expect: {task.accept-date: 2027-02-02, task.expiry-date: 2027-04-05}
    as: rx
  - clock: {set: "2027-04-05T23:59:59+02:00"}
  - accept: {by: smcb-apotheke, task: rx}
  - reject: {by: smcb-apotheke, task: rx}
  - clock: {advance: 1s}
  - accept: {by: smcb-apotheke, task: rx}
    expect: {status: 403, text: Verordnung bis 05.04.2027 einlösbar.}

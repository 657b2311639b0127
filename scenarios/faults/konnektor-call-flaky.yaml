name: A signing call that fails is repeated once
steps:
  - create: {by: smcb-praxis}
    as: rx
  - fault: konnektor-call-flaky
  - sign: {by: hba-arzt, task: rx, patient: egk-gkv}
    recover: true
  - fault: {fault: konnektor-call-flaky, times: 2}
  - sign: {by: hba-arzt, task: rx, patient: egk-gkv}
    recover: true
    expect: {code: 4001}

name: After a cancelled or timed-out PIN entry nothing is activated or repeated
steps:
  - fault: pin-cancelled
  - prescribe: &prescription {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
    recover: true
    expect: {code: 4049, operation: {not: $activate}}
  - fault: {fault: pin-slow-or-timeout, variant: timeout, times: 1}
  - prescribe: *prescription
    recover: true
    expect: {code: 4043, operation: [$create, GetPinStatus, GetJobNumber, SignDocument]}
  - fault: {fault: pin-slow-or-timeout, variant: slow, delay_ms: 5, times: 1}
  - prescribe: *prescription

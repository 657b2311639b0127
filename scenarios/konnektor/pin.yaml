name: A locked SMC-B signs only after its PIN has been entered
steps:
  - pin: {card: smcb-praxis, state: locked}
  - pin-status: {by: smcb-praxis}
    expect: {pin: VERIFIABLE}
  - login: {by: smcb-praxis}
    mistake: kon-pin-not-verified
    expect: {code: 4085, finding: kon-pin-not-verified}
  - login: {by: smcb-praxis}
    expect: {operation: VerifyPin}
  - pin-status: {by: smcb-praxis}
    expect: {pin: VERIFIED}

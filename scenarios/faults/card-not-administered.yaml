name: An SMC-B that the administrator has not entered is reported without a retry
steps:
  - fault: {fault: card-not-administered, card: smcb-apotheke}
  - login: {by: smcb-apotheke}
    recover: true
    expect: {code: 4009, notice: [card-not-administered], pause: []}
  - login: {by: smcb-praxis}

name: An expired card is named, and not tried again
steps:
  - fault: {fault: card-certificate-expired, card: smcb-praxis}
  - login: {by: smcb-praxis}
    recover: true
    expect: {code: 2020, notice: [card-refused], pause: []}
  - login: {by: smcb-apotheke}

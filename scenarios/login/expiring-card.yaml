name: A card that is about to expire earns a notice, and is refused after its last day
steps:
  - card: {id: smcb-praxis, expires: 2027-01-31}
  - check-expiry: {card: smcb-praxis}
    expect: {expires: 2027-01-31}
  - login: {by: smcb-praxis}
    expect: {notice: card-expires}
  - clock: {set: 2027-02-01}
  - login: {by: smcb-praxis}
    expect: {code: 2020, finding: idp-certificate-refused}

name: Without the user's consent the login ends before the card signs
steps:
  - login: {by: smcb-praxis, consent: false}
    expect: {error: consent-refused, operation: {not: ExternalAuthenticate}}
  - login: {by: smcb-praxis, consent: true}
    expect: {consent: idNummer}

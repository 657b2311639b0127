name: A strict Konnektor refuses a call context that it does not know
settings: {registrations: strict}
steps:
  - list-cards: {}
    context: {client-system: ClientID1, workplace: CATS}
  - list-cards: {}
    context: {tenant: Mandant2}
    expect: {status: 500, code: 4004, finding: kon-context-invalid}
  - list-cards: {}
    context: {workplace: ""}
    expect: {code: 4021, finding: kon-context-invalid}

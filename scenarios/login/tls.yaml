name: The whole login works over HTTPS, with basic auth at the Konnektor
tls: true
settings: {konnektor_access: basic-auth}
steps:
  - list-cards: {}
    expect: {status: 401, finding: kon-client-not-authenticated}
  - create: {by: smcb-praxis}
    context: {password: mock-ti}

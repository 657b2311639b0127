name: An older card without a brainpool key works with RSA
steps:
  - card: {id: smcb-praxis, key_types: [rsa]}
  - login: {by: smcb-praxis, key: ecc}
    expect: {status: 500, code: 4258}
  - login: {by: smcb-praxis, key: rsa}

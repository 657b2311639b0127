name: An eGK whose update was cut off is read again with an online check
steps:
  - fault: card-damaged
  - read-vsd: {by: smcb-apotheke, patient: egk-gkv}
    recover: true
    expect: {result: 1}
  - fault: {fault: card-damaged, variant: "3011", times: 2}
  - read-vsd: {by: smcb-apotheke, patient: egk-gkv}
    recover: true
    expect: {code: 3011}

name: A card that is pulled mid-operation is looked for again
steps:
  - create: {by: smcb-praxis}
    as: rx
  - fault: {fault: card-pulled, card: hba-arzt, variant: reinserted, times: 1}
  - sign: {by: hba-arzt, task: rx, patient: egk-gkv}
    recover: true
    expect: {operation: GetCards}
  - fault: {fault: card-pulled, card: hba-arzt, variant: removed, times: 1}
  - sign: {by: hba-arzt, task: rx, patient: egk-gkv}
    recover: true
    expect: {error: card-missing}

name: A statutory prescription has no bill
steps:
  - prescription: {patient: egk-gkv, status: completed}
    as: rx
  - store-charge-item: {by: smcb-apotheke, task: rx}
    expect: {status: 400, text: Referenced task is not of type PKV}

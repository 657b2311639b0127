name: Without the online check, an eGK opens nothing unless the operator allows it
steps:
  - prescription: {patient: egk-gkv}
  - fault: vsdm-down
  - read-vsd: {by: smcb-apotheke, patient: egk-gkv}
    expect: {result: 3}
    as: card
  - list-tasks: {by: smcb-apotheke, proof: card}
    recover: true
    expect: {status: 454, notice: presence-unproven, pause: []}
  - settings: {accept_pn3: true}
  - list-tasks: {by: smcb-apotheke, proof: card}
    expect: {status: 202, task.id: {count: 1}}

name: An offline Konnektor checks no certificate, so the client sends nothing
steps:
  - fault: konnektor-offline
  - konnektor-state: {}
    expect: {online: false, condition: EC_No_VPN_TI_Connection}
  - read-vsd: {by: smcb-apotheke, patient: egk-gkv}
    expect: {result: 3}
  - login: {by: smcb-apotheke}
    recover: true
    expect: {error: status-unknown, notice: [konnektor-offline], operation: {not: challenge}}
  - remove-fault: konnektor-offline
  - konnektor-state: {}
    expect: {online: true, condition: []}
  - login: {by: smcb-apotheke}

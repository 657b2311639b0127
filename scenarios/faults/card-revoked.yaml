name: A blocked eGK is not read again
steps:
  - pin-status: {by: smcb-apotheke}
  - fault: {fault: card-revoked, card: egk-gkv, variant: "114"}
  - read-vsd: {by: smcb-apotheke, patient: egk-gkv}
    recover: true
    expect: {code: 114, operation: [GetPinStatus, ReadVSD]}

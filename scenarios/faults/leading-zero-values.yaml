name: Signatures and keys that start with a zero byte are read and written in full width
steps:
  - fault: {fault: leading-zero-values, variant: key}
  - create: {by: smcb-apotheke}
    expect: {status: 403}
  - remove-fault: leading-zero-values
  - fault: {fault: leading-zero-values, variant: signature}
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}

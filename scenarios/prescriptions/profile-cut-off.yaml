name: KBV 1.3 is accepted through 14 January 2027
clock: 2027-01-14
steps:
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv, content: {version: 1.3}}
  - clock: {advance: 1d}
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv, content: {version: 1.3}}
    expect: {status: 400, diagnostics: {contains: invalid profile}, finding: erp-profile-outdated}

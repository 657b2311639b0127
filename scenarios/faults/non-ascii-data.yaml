name: Names beyond ASCII arrive unharmed
steps:
  - fault: {fault: non-ascii-data}
  - login: {by: egk-gkv}
    expect: {claim.family_name: {contains: XXX}}
  - read-vsd: {by: smcb-apotheke, patient: egk-gkv}
    expect: {name: {contains: XXX}}

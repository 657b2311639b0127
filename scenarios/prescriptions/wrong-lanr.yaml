name: A wrong doctor's number is a warning, or a refusal where the Fachdienst is strict
requirements: [A_23891]
steps:
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv, content: {lanr: 838382302}}
    expect: {status: 252, task.status: ready, header.Warning: {contains: Arztnummer}, notice: warning}
  - settings: {strict_lanr: true}
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv, content: {lanr: 838382302}}
    expect: {status: 400, finding: erp-check-digit}

name: A practice mends one flaw after another until its prescription is accepted
requirements: [A_19024-03, A_19225-02, A_22487]
clock: 2027-01-05
steps:
  - create: {by: smcb-praxis}
    as: rx
  - sign: {by: hba-apotheker, task: rx, patient: egk-gkv}
  - activate: {by: smcb-praxis, task: rx}
    expect: {status: 400, text: The QES-Certificate does not have expected ProfessionOID., finding: erp-cms-wrong-signer}
  - sign: {by: hba-arzt, task: rx, patient: egk-gkv, content: {pzn: 06313729}}
  - activate: {by: smcb-praxis, task: rx}
    expect: {status: 400, text: {starts-with: Ungültige PZN}, finding: erp-check-digit}
  - sign: {by: hba-arzt, task: rx, patient: egk-gkv, content: {authored-on: 2027-01-04}}
  - activate: {by: smcb-praxis, task: rx}
    expect: {status: 400, finding: erp-authored-on-mismatch}
  - sign: {by: hba-arzt, task: rx, patient: egk-gkv}
  - activate: {by: smcb-praxis, task: rx, access-code: 0000}
    expect: {status: 403, text: AccessCode mismatch}
  - activate: {by: smcb-praxis, task: rx}
    expect: {task.status: ready}

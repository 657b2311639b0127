name: A prescription goes from the practice through the pharmacy to its receipt
requirements: [A_19019-01, A_19025-03, A_19169-01, A_19232, A_19233-06]
steps:
  - create: {by: smcb-praxis, flow: 160}
    expect: {status: 201, task.status: draft, task.id: {starts-with: "160."}}
    as: rx
  - sign: {by: hba-arzt, task: rx, patient: egk-gkv}
    as: signed
  - activate: {by: smcb-praxis, task: rx}
    expect: {status: 200, task.status: ready, task.patient: "${cards.egk-gkv.kvnr}"}
  - accept: {by: smcb-apotheke, task: rx}
    expect:
      task.status: in-progress
      task.secret: {exists: true}
      signature.signer: ${signed.signature.signer}
    as: accepted
  - verify-signature: {of: accepted}
    expect: {result: VALID}
  - close: {by: smcb-apotheke, task: rx}
    expect: {resource: [Composition, Device, Binary], body.identifier.value: "${rx.task.id}"}
    as: receipt
  - verify-signature: {of: receipt}
    expect: {result: VALID}
  - read-task: {by: smcb-apotheke, task: rx}
    expect: {task.status: completed, signature: "${receipt.signature}"}

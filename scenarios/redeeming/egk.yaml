name: A pharmacy finds the open prescriptions of the patient whose eGK it has read
requirements: [A_23450, A_23452-04]
steps:
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
    as: rx
  - read-vsd: {by: smcb-apotheke, patient: egk-gkv}
    expect: {kvnr: "${cards.egk-gkv.kvnr}"}
    as: card
  - list-tasks: {by: smcb-apotheke, proof: card}
    expect: {task.id: "${rx.task.id}", task.access-code: "${rx.task.access-code}"}
  - list-tasks: {by: smcb-apotheke, proof: card, search: {kvnr: "${cards.egk-gkv-2.kvnr}"}}
    expect: {status: 456}
  - list-tasks: {by: smcb-apotheke, search: {kvnr: "${card.kvnr}"}}
    expect: {status: 403, text: {starts-with: Missing or invalid PNW}}
  - accept: {by: smcb-apotheke, task: rx}
  - clock: {advance: 31m}
  - list-tasks: {by: smcb-apotheke, proof: card}
    expect: {status: 403, text: {contains: Zeitliche Gültigkeit}}

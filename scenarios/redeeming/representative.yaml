name: A relative redeems a prescription with its access code
requirements: [A_19116-01]
steps:
  - prescription: {patient: egk-gkv}
    as: rx
  - read-task: {by: egk-gkv-2, task: rx, access-code: guessed}
    expect: {status: 403, text: AccessCode mismatch}
  - send-message: {by: egk-gkv, to: egk-gkv-2, task: rx, text: "Holst du das bitte für mich ab?"}
  - read-task: {by: egk-gkv-2, task: rx}
    expect: {task.patient: "${cards.egk-gkv.kvnr}"}
  - send-message: {by: egk-gkv-2, to: smcb-apotheke, task: rx}
    expect: {message.sender: "${cards.egk-gkv-2.kvnr}"}

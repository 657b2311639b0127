name: A PoPP token stands in for the eGK, at the pharmacy that it was made for
requirements: [A_22432-02]
steps:
  - prescription: {patient: egk-gkv}
    as: rx
  - popp-token: {patient: egk-gkv, actor: smcb-apotheke}
    as: present
  - list-tasks: {by: smcb-apotheke, popp: present}
    expect: {task.id: ["${rx.task.id}"], task.access-code: "${rx.task.access-code}"}
  - list-tasks: {by: smcb-apotheke-2, popp: present}
    expect: {status: 403, text: POPP-Token verification error., finding: erp-popp-token-invalid}

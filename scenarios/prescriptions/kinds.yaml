name: A doctor prescribes an ingredient, a compounding and free text
# Only product type 5 signs with the RSA key of a card that also has an ECC key.
settings: {default_key_type: rsa}
steps:
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv, content: {kind: ingredient}}
    expect: {task.status: ready}
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv, content: {kind: compounding, key: rsa}}
    expect: {task.status: ready}
  - prescribe:
      practice: smcb-praxis
      doctor: hba-arzt
      patient: egk-gkv
      content: {kind: free-text, medication: "Hustensaft für Kinder, <100 ml> & Löffel"}
    expect: {task.status: ready}

name: ReadVSD returns the insured data that a card was given
steps:
  - read-vsd: {by: smcb-praxis, patient: egk-gkv}
    expect:
      personal.Person.Geschlecht: W
      insurance.Zusatzinfos.ZusatzinfosGKV.Versichertenart: 5
      protected.Zuzahlungsstatus.Status: 1
  - card:
      id: egk-graefin
      role: patient
      name_addition: Gräfin
      name_prefix: von
      address: {post_box: "1207", postal_code: "50667", city: Köln}
      cover: {kind: family, end: 2027-12-31, special_group: 4, dmp: 3}
  - read-vsd: {by: smcb-apotheke, patient: egk-graefin}
    expect:
      personal.Person.Vorsatzwort: von
      personal.Person.PostfachAdresse.Postfach: 1207
      personal.Person.StrassenAdresse: {exists: false}
      insurance.Versicherungsschutz.Ende: 20271231
      protected.BesonderePersonengruppe: 4
      protected.DMP_Kennzeichnung: 3
    as: card
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-graefin}
  - list-tasks: {by: smcb-apotheke, proof: card}
    expect: {task.id: {count: 1}}

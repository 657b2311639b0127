name: The patient logs in at their insurer, and the token has no given or family name
steps:
  - prescription: {patient: egk-gkv}
    as: rx
  - list-insurers: {by: egk-gkv}
    expect: {insurer.name: mock-ti Test-Krankenkasse}
  - login: {by: egk-gkv, gesundheits-id: true, redirect-uri: "https://das-e-rezept-fuer-deutschland.de/extauth"}
    expect:
      operation: [insurer-list, federation-start, insurer-login, federation-finish, token]
      claim.amr: mfa
      claim.given_name: ""
      claim.family_name: ""
      claim.display_name: ${cards.egk-gkv.name}
      claim.organizationName: ${cards.egk-gkv.insurer.ik}
  - read-task: {by: egk-gkv, task: rx}
    expect: {task.status: ready}
  - clock: {advance: 6h}
  - login: {by: egk-gkv, sso: true}
    expect: {claim.amr: mfa, claim.given_name: ""}

name: A paired phone logs in without the card, until its pairing is deleted
steps:
  - pair: {by: egk-gkv, name: Küchentablet}
    as: tablet
  - pair: {by: egk-gkv}
    as: phone
  - pair: {by: egk-gkv, device: phone}
    expect: {status: 409, code: 4004, finding: idp-pairing-exists}
  - login: {by: egk-gkv, device: phone}
    expect:
      operation: [challenge, device-login, token]
      claim.amr: [mfa, hwk, generic-biometric]
      claim.idNummer: ${cards.egk-gkv.kvnr}
      sso-token: {exists: true}
  - list-tasks: {by: egk-gkv}
  - list-pairings: {by: egk-gkv}
    expect: {device.name: [Küchentablet, Phone]}
  - list-pairings: {by: egk-pkv}
    expect: {total: 0}
  - unpair: {by: egk-pkv, device: tablet}
    expect: {status: 400, code: 4000, finding: idp-pairing-unknown}
  - unpair: {by: egk-gkv, device: tablet}
  - login: {by: egk-gkv, device: tablet}
    expect: {status: 400, code: 2000, finding: idp-pairing-unknown}

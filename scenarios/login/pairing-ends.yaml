name: A pairing ends after six months, or when the eGK is revoked
steps:
  - pair: {by: egk-gkv}
    as: old
  - clock: {advance: 185d}
  - login: {by: egk-gkv, device: old}
    expect: {status: 400, code: 2000, finding: idp-pairing-expired}
  - pair: {by: egk-gkv}
    as: new
  - login: {by: egk-gkv, device: new}
  - revoke: egk-gkv
  - login: {by: egk-gkv, device: new}
    expect: {status: 400, code: 2000, finding: idp-certificate-refused}

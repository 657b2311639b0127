name: An outer error is not decrypted, and costs no pseudonym
steps:
  - list-tasks: {by: egk-gkv}
    as: before
  - fault: {fault: outer-error-unencrypted, times: 2}
  - list-tasks: {by: egk-gkv}
    expect: {error: refused, outer-status: {not: 200}}
  - list-tasks: {by: egk-gkv}
    recover: true
    expect: {pseudonym.sent: "${before.pseudonym.received}"}

name: A dropped connection is followed by a repeat only where that is safe
steps:
  - prescription: {patient: egk-gkv}
    as: rx
  # The order may have arrived, so it is not sent twice.
  - fault: {fault: connection-dropped-after, operation: POST /Communication, times: 1}
  - send-message: {by: egk-gkv, to: smcb-apotheke, task: rx}
    recover: true
    expect: {error: connection-closed}
  - list-messages: {by: smcb-apotheke}
    expect: {total: 1}
  # The Task turns out not to be accepted yet, so the pharmacy accepts it.
  - fault: {fault: connection-dropped-before, operation: $accept, times: 1}
  - accept: {by: smcb-apotheke, task: rx}
    recover: true
    expect: {operation: [$accept, "GET /Task/{id}", $accept], finding: erp-task-status}
  - fault: {fault: connection-dropped-after, operation: $reject, times: 1}
  - reject: {by: smcb-apotheke, task: rx}
    recover: true
    expect: {error: {exists: false}, finding: erp-task-status}

name: After 401 a client logs in once more, and then reports an outage
steps:
  - list-tasks: {by: egk-gkv}
  - fault: valid-token-refused
  - list-tasks: {by: egk-gkv}
    recover: true
    expect: {status: 200, notice: []}
  - fault: {fault: valid-token-refused}
  - list-tasks: {by: egk-gkv}
    recover: true
    expect:
      status: 401
      text: JWT has invalid signature
      operation: [GET /Task, challenge, signed-challenge, token, GET /Task]
      notice: outage

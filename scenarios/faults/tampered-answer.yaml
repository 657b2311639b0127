name: An answer with a wrong tag or another request's id is not used
steps:
  - list-tasks: {by: egk-gkv}
  - fault: {fault: answer-tampered, variant: signature, times: 1}
  - list-tasks: {by: egk-gkv}
    recover: true
    expect: {error: tampered, text: {contains: GCM tag}, operation: [GET /Task]}
  - fault: {fault: answer-tampered, variant: request-id, times: 1}
  - list-tasks: {by: egk-gkv}
    expect: {error: tampered, text: {contains: request id}}

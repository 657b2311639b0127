name: 502 without a second address and other 4xx are not repeated
steps:
  - fault: {fault: status, status: 502, operation: GET /Task, times: 1}
  - list-tasks: {by: egk-gkv}
    recover: true
    expect: {outer-status: 502, pause: []}
  - fault: {fault: status, status: 405, operation: GET /Task, times: 1}
  - list-tasks: {by: egk-gkv}
    recover: true
    expect: {outer-status: 405, operation: [GET /Task]}
  - fault: {fault: status, status: 408, operation: GET /Task, times: 1}
  - list-tasks: {by: egk-gkv}
    recover: true
    expect: {status: 200, pause: [0.5s]}

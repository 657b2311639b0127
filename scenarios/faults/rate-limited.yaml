name: After 429 a client waits an hour
steps:
  - fault: rate-limited
  - list-tasks: {by: egk-gkv}
    recover: true
    expect: {status: 200, pause: [3600s]}

name: An overloaded Fachdienst gets growing pauses, and ten attempts at most
steps:
  - fault: {fault: server-overloaded, times: 3}
  - list-tasks: {by: egk-gkv}
    recover: true
    expect: {status: 200, pause: [0.5s, 1s, 2s]}
  - fault: {fault: server-overloaded}
  - list-tasks: {by: egk-gkv}
    recover: true
    expect: {outer-status: 503, pause: {count: 9}}
  - remove-fault: server-overloaded
  - list-tasks: {by: egk-gkv}

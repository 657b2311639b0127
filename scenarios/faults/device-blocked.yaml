name: A blocked device can neither pair nor log in, and the card still works
steps:
  - pair: {by: egk-gkv}
    as: phone
  - fault: {fault: device-blocked}
  - login: {by: egk-gkv, device: phone}
    recover: true
    expect: {status: 400, code: 2000, finding: fault-fired, pause: {exists: false}}
  - pair: {by: egk-gkv}
    expect: {status: 400, code: 4002, finding: fault-fired}
  - login: {by: egk-gkv}
  - list-tasks: {by: egk-gkv}

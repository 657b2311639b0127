name: A busy card is tried again after a pause, and a mute one only once
steps:
  - fault: {fault: card-busy, times: 2}
  - login: {by: smcb-praxis}
    recover: true
    expect: {pause: {count: 2}}
  - fault: card-mute
  - login: {by: smcb-praxis}
    recover: true
  - fault: {fault: card-mute, times: 2}
  - login: {by: smcb-praxis}
    recover: true
    expect: {code: 4094, notice: [card-mute]}

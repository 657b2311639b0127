name: A slow answer is waited for
steps:
  - fault: {fault: delay, delay_ms: 5, operation: token, times: 1}
  - fault: {fault: answers-overlap, delay_ms: 5, times: 1}
  - list-tasks: {by: egk-gkv}
    expect: {total: 0}

name: A client whose clock is ten minutes off works on, and tells its user
steps:
  - fault: {fault: clock-skew, variant: ahead}
  - list-tasks: {by: egk-gkv}
    expect: {notice: [clock-skew]}
  - fault: {fault: clock-skew, variant: behind}
  - fault: {fault: clock-skew, variant: behind}
  - create: {by: smcb-praxis}
    expect: {notice: [clock-skew]}
  # The token looks expired by the client's clock, but is not.
  - create: {by: smcb-praxis}
    expect: {operation: [$create]}

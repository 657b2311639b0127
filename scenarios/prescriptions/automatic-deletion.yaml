name: A prescription that nobody redeems is deleted ten days after it expires
clock: 2027-01-05
steps:
  - prescription: {patient: egk-gkv}
    expect: {task.expiry-date: 2027-04-05}
    as: rx
  - clock: {set: 2027-04-14}
  - read-task: {by: egk-gkv, task: rx}
    expect: {task.status: ready}
  - clock: {set: 2027-04-17}
  - read-task: {by: egk-gkv, task: rx}
    expect: {status: 404}
  - list-tasks: {by: egk-gkv}
    expect: {total: 0}

name: A patient searches, sorts and pages through their prescriptions
clock: 2027-01-05
steps:
  - prescription: {patient: egk-gkv, status: completed}
    as: monday
  - clock: {advance: 1d}
  - prescription: {patient: egk-gkv}
    as: tuesday
  - clock: {advance: 1d}
  - prescription: {patient: egk-gkv, kind: ingredient}
    as: wednesday
  - list-tasks: {by: egk-gkv, search: {status: ready}}
    expect: {task.id: ["${tuesday.task.id}", "${wednesday.task.id}"]}
  - list-tasks: {by: egk-gkv, search: {authored-on: lt2027-01-06}}
    expect: {task.id: ["${monday.task.id}"]}
  - list-tasks: {by: egk-gkv, search: {_sort: -authored-on, _count: 2}}
    expect: {total: 3, task.id: ["${wednesday.task.id}", "${tuesday.task.id}"], link: next}
  - list-tasks: {by: egk-gkv, search: {_sort: -authored-on, _count: 2, __offset: 2}}
    expect: {task.id: ["${monday.task.id}"], link: {not: next}}
  - list-tasks: {by: egk-gkv, search: {status: open}}
    expect: {status: 400, finding: erp-search-invalid}

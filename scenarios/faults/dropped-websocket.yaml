name: A pharmacy whose websocket was cut binds again and fetches what it missed
steps:
  - prescription: {patient: egk-gkv}
    as: rx
  - subscribe: {by: smcb-apotheke}
  - fault: {fault: websocket-dropped, times: 1}
  - await-ping: {by: smcb-apotheke}
    expect: {error: connection-closed}
  # No socket is bound now, so this order brings no ping.
  - send-message: {by: egk-gkv, to: smcb-apotheke, task: rx}
  - subscribe: {by: smcb-apotheke}
  - list-messages: {by: smcb-apotheke, search: {received: "NULL"}}
    expect: {total: 1}
  - send-message: {by: egk-gkv, to: smcb-apotheke, task: rx}
  - await-ping: {by: smcb-apotheke}

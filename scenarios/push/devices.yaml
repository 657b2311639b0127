name: A device keeps its channels until it is deregistered
steps:
  - register-pusher: {by: egk-gkv, gateway: "https://gateway.example/push/v1/"}
    expect: {status: 400, code: invalidParameter, finding: erp-push-gateway-unknown}
  - register-pusher: {by: smcb-apotheke}
    expect: {status: 403, code: invalidOid}
  - register-pusher: {by: egk-gkv, channels: [erp.task.accept, erp.task.vertreter]}
  - set-channels: {by: egk-gkv, disable: [erp.task.accept]}
  - register-pusher: {by: egk-gkv}
  - list-channels: {by: egk-gkv}
    expect: {body.channels.0.id: erp.task.vertreter, body.channels.0.status: enabled, body.channels.1.status: disabled}
  - prescription: {patient: egk-gkv}
    as: rx
  - read-task: {by: egk-gkv-2, task: rx}
  - await-push: {by: egk-gkv}
    expect: {channel: erp.task.vertreter}
  - list-pushers: {by: egk-gkv}
    expect: {body.pushers.device_display_name: [phone]}
  - deregister-pusher: {by: egk-gkv}
  - list-channels: {by: egk-gkv}
    expect: {status: 404, code: notFound, finding: erp-pusher-unknown}

name: An app with the old root follows the cross certificate to the new one
steps:
  - connect: {by: egk-gkv}
    as: old
  - fault: trust-anchor-changed
  - connect: {by: egk-gkv}
    expect: {operation: PKICertificates, certificate.issuer: {not: "${old.certificate.issuer}"}}
  - list-tasks: {by: egk-gkv}

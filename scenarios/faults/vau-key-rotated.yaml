name: When the VAU's key changes, a client reloads and checks the certificate
steps:
  - connect: {by: smcb-praxis}
    as: old
  - fault: vau-key-rotated
  - create: {by: smcb-praxis}
    expect: {outer-status: 400, finding: vau-wrong-key}
  - create: {by: smcb-praxis}
    recover: true
    expect: {status: 201, operation: VAUCertificateOCSPResponse, finding: vau-wrong-key}
  - connect: {by: smcb-praxis}
    expect: {certificate.der: {not: "${old.certificate.der}"}}

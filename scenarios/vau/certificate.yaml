name: The VAU certificate comes with a fresh OCSP response and has the VAU's role
steps:
  - http: {service: fachdienst, target: /VAUCertificate, headers: {X-erp-user: l}}
    expect: {header.Content-Type: application/pkix-cert}
  - http: {service: fachdienst, target: /VAUCertificateOCSPResponse, headers: {X-erp-user: l}}
    expect: {header.Content-Type: application/ocsp-response}
  - connect: {by: smcb-praxis}
    expect: {certificate.key: ecc, certificate.role: [1.2.276.0.76.4.258]}
    as: vau
  - verify-certificate: {of: vau}
    expect: {result: VALID}

name: Nothing is sent to a VAU whose certificate is expired, revoked, foreign or has the wrong role
steps:
  - fault: {fault: service-certificate-bad, variant: expired, operation: VAUCertificate}
  - list-messages: &pharmacy {by: smcb-apotheke}
    recover: true
    expect: &refuses {error: untrusted, operation: {not: GET /Communication}}
  - list-messages: &patient {by: egk-gkv}
    expect: *refuses
  - remove-fault: service-certificate-bad
  - fault: {fault: service-certificate-bad, variant: revoked, operation: VAUCertificate}
  - {list-messages: *pharmacy, expect: *refuses}
  - {list-messages: *patient, expect: *refuses}
  - remove-fault: service-certificate-bad
  - fault: {fault: service-certificate-bad, variant: foreign-ca, operation: VAUCertificate}
  - {list-messages: *pharmacy, expect: *refuses}
  - {list-messages: *patient, expect: *refuses}
  - remove-fault: service-certificate-bad
  - fault: {fault: service-certificate-bad, variant: wrong-role, operation: VAUCertificate}
  - {list-messages: *pharmacy, expect: *refuses}
  - {list-messages: *patient, expect: *refuses}
  - remove-fault: service-certificate-bad
  - list-messages: *pharmacy

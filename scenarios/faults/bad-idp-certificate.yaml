name: Nothing is sent to an IDP whose certificate is revoked or has the wrong role
steps:
  - fault: {fault: service-certificate-bad, variant: revoked, operation: discovery}
  - login: {by: smcb-praxis}
    recover: true
    expect: &refuses {error: untrusted, operation: {not: challenge}}
  - login: {by: egk-gkv}
    expect: *refuses
  - remove-fault: service-certificate-bad
  - fault: {fault: service-certificate-bad, variant: wrong-role, operation: keys}
  - login: {by: smcb-praxis}
    expect: {error: untrusted, text: the IDP's signing certificate lacks the role 1.2.276.0.76.4.260}
  - login: {by: egk-gkv}
    expect: *refuses

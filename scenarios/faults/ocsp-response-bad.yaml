name: A bad OCSP response is reloaded once, and then refused
steps:
  - fault: {fault: ocsp-response-bad, variant: stale, times: 2}
  - connect: {by: smcb-praxis}
    expect: {error: bad-ocsp-response, text: {contains: it was made at}}
  - create: {by: smcb-praxis}
    recover: true
    expect: {status: 201}
  - fault: {fault: ocsp-response-bad, variant: other-certificate, times: 2}
  - connect: {by: smcb-praxis}
    expect: {error: bad-ocsp-response}
  - discover: {by: egk-gkv}
    expect: {error: bad-ocsp-response}
  - fault: {fault: ocsp-response-bad, variant: bad-signature}
  - create: {by: smcb-praxis}
    recover: true
    expect:
      error: bad-ocsp-response
      operation:
        - VAUCertificate
        - VerifyCertificate
        - VAUCertificateOCSPResponse
        - VAUCertificate
        - VerifyCertificate
        - VAUCertificateOCSPResponse
  - discover: {by: egk-gkv}
    expect: {error: bad-ocsp-response}

name: The trust list and the CA certificates are published outside the VAU
clock: 2027-01-05
steps:
  - http: {service: fachdienst, target: /TSL.xml, headers: {X-erp-user: l}}
    expect: {body: {contains: GEM.KOMP-CA}}
  - http: {service: fachdienst, target: /TSL.sha2, headers: {X-erp-user: l}}
    expect: {header.Content-Length: 64}
  - http: {service: fachdienst, target: "/PKICertificates?currentRoot=GEM.RCA0", headers: {X-erp-user: v}}
    expect: {status: 404, finding: erp-root-unknown}

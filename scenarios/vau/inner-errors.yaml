name: Errors inside the VAU travel under an outer 200
steps:
  - request: {by: smcb-apotheke, target: /Patient}
    expect: {outer-status: 200, status: 405, text: no matching handler found., finding: erp-route-unknown}
  - request: {by: smcb-apotheke, target: /metadata, headers: {Accept: "*/*"}}
    expect: {outer-status: 200, status: 406, finding: erp-format-unavailable}
  - request: {by: smcb-apotheke, target: /Task/160.000.000.000.000.01}
    expect: {status: 404, text: Failed to parse prescription ID from URL parameter}

name: The Fachdienst reads and writes both XML and JSON
steps:
  - create: {by: smcb-praxis}
    format: xml
    expect: {header.Content-Type: application/fhir+xml;charset=utf-8, task.status: draft}
  - create: {by: smcb-praxis}
    format: json
    expect: {header.Content-Type: application/fhir+json;charset=utf-8, task.status: draft}
  - request: {by: smcb-praxis, target: "/metadata?_format=fhir%2Bjson"}
    expect: {header.Content-Type: application/fhir+json;charset=utf-8, body.fhirVersion: 4.0.1}

name: The inner request must be well-formed HTTP, counted in bytes
steps:
  - list-messages: {by: smcb-apotheke}
    mistake: vau-inner-bare-lf
    expect: {status: 400, text: Parsing the HTTP message header failed., finding: vau-inner-bare-lf}
  - list-messages: {by: smcb-apotheke}
    mistake: vau-inner-no-blank-line
    expect: {status: 400, finding: vau-inner-no-blank-line}
  - request: {by: smcb-apotheke, target: /Communication, body: '{"text": "Grüße"}'}
    mistake: vau-content-length-chars
    expect: {status: 400, finding: vau-content-length-chars}
  - request: {by: smcb-apotheke, target: /Communication, body: "{}"}
    mistake: vau-body-bom
    expect: {status: 400, text: illegal BOM before inner request body, finding: vau-body-bom}

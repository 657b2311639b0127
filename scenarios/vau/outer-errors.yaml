name: What cannot be decrypted is refused in the clear
steps:
  - http:
      service: fachdienst
      target: /VAU/0
      headers: {Content-Type: application/octet-stream, X-erp-user: l, X-erp-resource: Task}
      body: GET /Task HTTP/1.1
    expect: {status: 400, text: {starts-with: vau decryption failed}, finding: vau-frame-malformed}

name: The IDP's keys are served at production's paths and at those of gematik's document
clock: 2027-01-05
steps:
  - http: {service: idp, target: /certs}
    expect: {body.keys.kid: [puk_idp_sig, puk_idp_enc], body.keys.crv: [BP-256, BP-256]}
    as: production
  - http: {service: idp, target: /jwks}
    expect: {body: "${production.body}"}
  - http: {service: idp, target: /idpSig/jwk.json}
    expect: {body.x: "${production.body.keys.0.x}", body.x5c: {count: 1}}
  - http: {service: idp, target: /idpEnc/jwk.json}
    expect: {body.x: "${production.body.keys.1.x}", body.x5c: {exists: false}}

name: The discovery document is signed by a certificate with the IDP's role
steps:
  - discover: {by: smcb-praxis}
    expect:
      claim.uri_puk_idp_sig: {exists: true}
      claim.uri_puk_idp_enc: {exists: true}
      claim.code_challenge_methods_supported: [S256]
      claim.id_token_signing_alg_values_supported: [BP256R1]
    as: idp
  - verify-certificate: {of: idp}
    expect: {result: VALID, role: [1.2.276.0.76.4.260]}

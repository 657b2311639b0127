name: Three ways to encrypt the signed challenge wrongly
steps:
  - login: {by: smcb-praxis}
    mistake: idp-jwe-secret-unpadded
    expect: {code: 2030, text: Challenge ist ungültig, finding: idp-jwe-secret-unpadded}
  - login: {by: smcb-praxis}
    mistake: idp-cty-not-njwt
    expect: {code: 2030, finding: idp-cty-not-njwt}
  - login: {by: smcb-praxis}
    mistake: idp-jwe-exp-wrong
    expect: {code: 2031, finding: idp-jwe-exp-wrong}

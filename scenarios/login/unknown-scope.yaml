name: The IDP redirects with an error when it does not know the scope
steps:
  - login: {by: smcb-praxis, scope: e-recipe}
    expect: {status: 302, code: 1030, text: Fachdienst ist unbekannt, finding: idp-scope-invalid}

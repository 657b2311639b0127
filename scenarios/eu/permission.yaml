name: A permission for another EU country needs the Consent, and is valid for one hour
steps:
  - read-eu-access: {by: egk-gkv}
    expect: {status: 405, finding: erp-eu-off}
  - settings: {eu: true}
  - grant-eu-access: {by: egk-gkv}
    expect: {status: 403, finding: erp-eu-consent-missing}
  - give-eu-consent: {by: egk-gkv}
  - grant-eu-access: {by: egk-gkv, country: CH}
    expect: {status: 409, finding: erp-eu-country-unknown}
  - grant-eu-access: {by: egk-gkv, country: NL}
  - get-eu-prescriptions: {by: smcb-ncpeh, patient: egk-gkv, country: BE}
    expect: {status: 403, finding: erp-eu-permission-missing}
  - clock: {advance: 61m}
  - read-eu-access: {by: egk-gkv}
    expect: {status: 404, text: Zugriffsberechtigung nicht mehr gültig.}
  - revoke-eu-access: {by: egk-gkv}
    expect: {status: 204}
  - grant-eu-access: {by: egk-gkv}
  - read-eu-access: {by: egk-gkv}
  - withdraw-eu-consent: {by: egk-gkv}
  - read-eu-access: {by: egk-gkv}
    expect: {status: 404, text: Zugriffsberechtigung nicht gefunden}

# yaml-language-server: $schema=../config.schema.json
settings:
  default_key_type: ecc
  konnektor_make: secunet

cards:
  # A new card. What is left out follows from its id.
  - id: oma
    role: patient
    kvnr: A123456780
    given_name: Hedwig
    family_name: Übungsfall
    birth_date: 1941-05-17
    gender: female
    cover: {kind: pensioner, co_payment_exempt: true}
  - id: smcb-zahnarzt
    role: dental-practice
    name: Zahnarztpraxis am Prüfstand
    telematik_id: 2-SMC-B-Testkarte-883110000000042
    pin: {state: locked}
  # A change to a default card.
  - id: hba-arzt
    key_types: [rsa]

tenants:
  - id: Zahnarzt
    cards: [smcb-zahnarzt]
    client_systems:
      - id: myZPVS
        workplaces: [Empfang, Labor]

registrations:
  - client_id: GEMmyVendor000000001
    redirect_uris: [https://vendor.example.test/redirect]

faults:
  - fault: accept-response-lost
    times: 1

prescriptions:
  - patient: oma
  - patient: egk-pkv
    kind: free-text

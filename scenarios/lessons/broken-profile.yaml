name: A bundle that breaks its profile is refused at activation
note:
  en: |
    # A bundle that breaks its profile
    The signature is valid, but the Fachdienst refuses the prescription. One value in the bundle is not what the KBV's profile demands.
  de: |
    # Eine Verordnung, die ihr Profil verletzt
    Die Signatur ist gültig, und doch lehnt der Fachdienst die Verordnung ab. Ein Wert im Bundle ist nicht der, den das Profil der KBV verlangt.
steps:
  - create: {by: smcb-praxis}
    as: rx

  - sign:
      by: hba-arzt
      task: rx
      patient: egk-gkv
      content:
        replace: {'<unit value="Packung"': '<unit value="Packungen"'}
    note:
      en: |
        # Sign a faulty bundle
        The practice software writes `Packungen` as the unit of the quantity. FHIR allows that, but the KBV's profile demands `Packung`. The Konnektor signs the bundle, because it does not check profiles.
      de: |
        # Ein fehlerhaftes Bundle signieren
        Die Praxissoftware schreibt `Packungen` als Einheit der Menge. FHIR erlaubt das, aber das Profil der KBV verlangt `Packung`. Der Konnektor signiert das Bundle, denn er prüft keine Profile.

  - activate: {by: smcb-praxis, task: rx}
    expect: {status: 400, finding: erp-profile-violated}
    note:
      en: |
        # The Fachdienst refuses it
        The Fachdienst validates the signed bundle and answers 400. The Task stays a draft. The layer `Prescription` marks the line that breaks the rule.
      de: |
        # Der Fachdienst lehnt ab
        Der Fachdienst validiert das signierte Bundle und antwortet mit 400. Der Task bleibt ein Entwurf. Die Schicht `Verordnung` markiert die Zeile, die die Regel verletzt.

  - sign: {by: hba-arzt, task: rx, patient: egk-gkv}
    note:
      en: |
        # Correct it and sign again
        Every change makes the signature invalid, so the doctor must sign again. Validate the bundle before the signature, for example with `mock-ti validate FILE`.
      de: |
        # Korrigieren und neu signieren
        Jede Änderung macht die Signatur ungültig, also muss neu signiert werden. Validieren Sie das Bundle vor der Signatur, zum Beispiel mit `mock-ti validate DATEI`.

  - activate: {by: smcb-praxis, task: rx}
    expect: {task.status: ready}
    note:
      en: |
        # The same Task is activated
        The practice needs no new Task. The prescription keeps its id.
      de: |
        # Derselbe Task wird aktiviert
        Die Praxis braucht keinen neuen Task. Das Rezept behält seine ID.

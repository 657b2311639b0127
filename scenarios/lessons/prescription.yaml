name: One prescription, from login to receipt
note:
  en: |
    # One prescription, from login to receipt
    A practice prescribes a medicine, the patient sees it in the app, and a pharmacy hands it over. Every message in this lesson was really sent, signed and encrypted.
    mock-ti holds the services' keys, so it can show what nobody gets to see in the real TI.
  de: |
    # Ein Rezept, von der Anmeldung bis zur Quittung
    Eine Praxis verordnet ein Arzneimittel, die App zeigt das Rezept, und eine Apotheke beliefert es. Jede Nachricht dieser Lektion wurde wirklich gesendet, signiert und verschlüsselt.
    mock-ti hat die Schlüssel der Dienste und kann deshalb zeigen, was in der echten TI niemand zu sehen bekommt.
steps:
  - discover: {by: smcb-praxis}
    note:
      en: |
        # Find the IDP
        The practice knows one address of the IDP. From there it learns the rest, and checks that it is talking to the real one.
      de: |
        # Den IDP finden
        Die Praxis kennt eine Adresse des IDP. Dort erfährt sie alles Weitere und prüft, ob sie mit dem echten spricht.

  - login: {by: smcb-praxis}
    expect: {claim.professionOID: 1.2.276.0.76.4.50}
    note:
      en: |
        # The practice logs in
        The practice logs in. There is no password. Its card, the SMC-B, signs a challenge, and the IDP gives it a token for that.
      de: |
        # Die Praxis meldet sich an
        Die Praxis meldet sich an. Ein Passwort gibt es nicht. Ihre Karte, die SMC-B, signiert eine Challenge, und dafür gibt der IDP ein Token aus.

  - connect: {by: smcb-praxis}
    note:
      en: |
        # Check the VAU's certificate
        Before it sends anything about a patient, the practice makes sure of whom it encrypts for.
      de: |
        # Das Zertifikat der VAU prüfen
        Bevor die Praxis Patientendaten sendet, vergewissert sie sich, für wen sie verschlüsselt.

  - create: {by: smcb-praxis}
    as: rx
    expect: {task.status: draft}
    note:
      en: |
        # Create the Task
        The first call through the VAU. From outside it is only `POST /VAU`. Open the layers to see the request inside the request.
      de: |
        # Den Task anlegen
        Der erste Aufruf durch die VAU. Von außen ist er nur `POST /VAU`. In den Schichten steckt die Anfrage in der Anfrage.

  - sign: {by: hba-arzt, task: rx, patient: egk-gkv}
    note:
      en: |
        # The doctor signs
        The practice fills in the prescription, and the doctor signs it with a personal card, the HBA.
      de: |
        # Die Verordnung signieren
        Die Praxis füllt die Verordnung aus, und die Ärztin oder der Arzt signiert sie mit der persönlichen Karte, dem HBA.

  - activate: {by: smcb-praxis, task: rx}
    expect: {task.status: ready}
    note:
      en: |
        # Activate the prescription
        The prescription goes to the Fachdienst. The patient takes along only its id and access code, on paper or in the app.
      de: |
        # Das Rezept einstellen
        Die Verordnung geht zum Fachdienst. Auf dem Ausdruck oder in der App stehen zum Einlösen nur ID und AccessCode.

  - list-tasks: {by: egk-gkv}
    expect: {task.status: ready}
    note:
      en: |
        # The app finds the prescription
        The patient's app logs in the same way, with the eGK and without a Konnektor, and finds the prescription.
      de: |
        # Die App findet das Rezept
        Die App meldet sich genauso an, mit der eGK und ohne Konnektor, und findet das Rezept.

  - accept: {by: smcb-apotheke, task: rx}
    as: accepted
    expect: {task.status: in-progress}
    note:
      en: |
        # The pharmacy accepts it
        The pharmacy scans the code. It logs in with its own SMC-B, as the practice did, and claims the prescription.
      de: |
        # Die Apotheke ruft es ab
        Die Apotheke scannt den Code. Sie meldet sich wie die Praxis mit ihrer eigenen SMC-B an und ruft das Rezept ab.

  - verify-signature: {of: accepted}
    expect: {result: VALID}
    note:
      en: |
        # Check the signature
        The pharmacy checks the doctor's signature for itself.
      de: |
        # Die Signatur prüfen
        Die Apotheke prüft die ärztliche Signatur selbst.

  - close: {by: smcb-apotheke, task: rx}
    note:
      en: |
        # Dispense, and get the receipt
        The medicine is handed over, and the pharmacy gets the receipt that it is paid for. That completes the prescription.
      de: |
        # Abgabe und Quittung
        Das Arzneimittel ist abgegeben, und die Apotheke erhält die Quittung für die Abrechnung. Damit ist das Rezept eingelöst.

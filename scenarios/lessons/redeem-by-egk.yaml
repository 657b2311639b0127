name: A patient redeems a prescription with the eGK alone
note:
  en: |
    # Redeeming with the eGK
    The patient has neither a printout nor the app. The pharmacy reads the eGK, and with that it may fetch the patient's open prescriptions.
  de: |
    # Einlösen mit der eGK
    Die Patientin hat weder Ausdruck noch App. Die Apotheke liest die eGK und darf damit ihre offenen Rezepte abrufen.
steps:
  - prescription: {patient: egk-gkv}
    as: rx
  - login: {by: smcb-apotheke}
  - connect: {by: smcb-apotheke}

  - read-vsd: {by: smcb-apotheke, patient: egk-gkv}
    as: card
    note:
      en: |
        # Read the eGK
        The patient inserts the eGK, without a PIN. The Konnektor has the card checked online and returns a proof of that check, the Prüfungsnachweis.
      de: |
        # Die eGK lesen
        Die Patientin steckt die eGK, ohne PIN. Der Konnektor lässt die Karte online prüfen und liefert darüber einen Prüfungsnachweis.

  - list-tasks: {by: smcb-apotheke, proof: card}
    expect: {task.id: "${rx.task.id}"}
    note:
      en: |
        # Fetch the open prescriptions
        The pharmacy sends the proof as `pnw`. It is valid for 30 minutes, and for this patient only. The answer has the id and access code of each open prescription.
      de: |
        # Die offenen Rezepte abrufen
        Die Apotheke schickt den Prüfungsnachweis als `pnw`. Er gilt 30 Minuten und nur für diese Person. Die Antwort enthält ID und AccessCode jedes offenen Rezepts.

  - accept: {by: smcb-apotheke, task: rx}
    expect: {task.status: in-progress}
    note:
      en: |
        # Accept the prescription
        From here on, everything is as with a scanned code. The pharmacy accepts only what the patient wants to redeem.
      de: |
        # Das Rezept annehmen
        Ab hier läuft alles wie mit einem gescannten Code. Die Apotheke nimmt nur an, was die Patientin einlösen möchte.

  - close: {by: smcb-apotheke, task: rx}
    note:
      en: |
        # Dispense, and get the receipt
        The pharmacy hands over the medicine and gets the receipt.
      de: |
        # Abgabe und Quittung
        Die Apotheke gibt das Arzneimittel ab und erhält die Quittung.

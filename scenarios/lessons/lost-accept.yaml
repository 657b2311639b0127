name: A pharmacy that loses the answer to $accept gets its secret back
note:
  en: |
    # The lost answer to $accept
    A prescription is locked, and no pharmacy can redeem it, not even the one that locked it. All it takes is a connection that breaks at the wrong moment.
  de: |
    # Die verlorene Antwort auf $accept
    Ein Rezept ist gesperrt, und keine Apotheke kann es einlösen, nicht einmal die, die es gesperrt hat. Dazu genügt eine Verbindung, die im falschen Moment abreißt.
steps:
  - prescription: {patient: egk-gkv}
    as: rx
  - login: {by: smcb-apotheke}
  - connect: {by: smcb-apotheke}

  - fault: accept-response-lost
    note:
      en: |
        # Arm a fault
        A patient comes to the pharmacy with a prescription. We arm a fault, so that the next `$accept` takes effect but its answer never arrives.
      de: |
        # Eine Störung vorbereiten
        Jemand kommt mit einem Rezept in die Apotheke. Wir schalten eine Störung scharf. Das nächste `$accept` wirkt, aber seine Antwort kommt nie an.

  - accept: {by: smcb-apotheke, task: rx}
    expect: {error: connection-closed}
    note:
      en: |
        # The answer is lost
        The pharmacy sees only a closed connection. But the Fachdienst has done its part, and the secret was in the answer that got lost.
      de: |
        # Die Antwort geht verloren
        Die Apotheke sieht nur eine geschlossene Verbindung. Der Fachdienst hat seinen Teil aber getan, und das Secret stand in der verlorenen Antwort.

  - accept: {by: smcb-apotheke, task: rx}
    expect: {status: 409, finding: erp-accept-repeated}
    note:
      en: |
        # The second attempt fails
        Trying again fails, since the Task is `in-progress` now. A careless client tells the patient that another pharmacy has it.
      de: |
        # Der zweite Versuch scheitert
        Ein neuer Versuch scheitert, denn der Task ist jetzt `in-progress`. Ein sorgloser Client meldet, eine andere Apotheke habe das Rezept.

  - read-task: {by: smcb-apotheke, task: rx}
    expect: {task.status: in-progress}
    note:
      en: |
        # Get the secret back
        The cure: read the Task with the access code. The Fachdienst recognises the pharmacy that holds it, and gives the secret again.
      de: |
        # Das Secret zurückholen
        Die Abhilfe: den Task mit dem AccessCode lesen. Der Fachdienst erkennt die Apotheke, die ihn hält, und gibt das Secret noch einmal heraus.

  - close: {by: smcb-apotheke, task: rx}
    note:
      en: |
        # Close the Task
        With the secret, the pharmacy finishes as usual. Store the secret before you do anything else with an answer.
      de: |
        # Den Task abschließen
        Mit dem Secret schließt die Apotheke wie gewohnt ab. Das Secret gehört gespeichert, bevor mit der Antwort irgendetwas anderes geschieht.

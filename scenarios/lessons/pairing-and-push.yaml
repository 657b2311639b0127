name: A paired phone logs in without the card and hears of a new prescription
note:
  en: |
    # Pairing and push
    The patient pairs a phone once. After that the app logs in without the eGK, and a notification tells it of each new prescription.
  de: |
    # Gerätebindung und Push
    Die Patientin registriert einmal ihr Telefon. Danach meldet sich die App ohne eGK an, und eine Benachrichtigung meldet ihr jedes neue Rezept.
steps:
  - login: {by: smcb-praxis}
  - connect: {by: smcb-praxis}

  - pair: {by: egk-gkv}
    as: phone
    note:
      en: |
        # Pair the phone
        The phone makes a key pair in its secure hardware. The eGK signs the public key, and the IDP stores it.
      de: |
        # Das Telefon registrieren
        Das Telefon erzeugt in seiner sicheren Hardware ein Schlüsselpaar. Die eGK signiert den öffentlichen Schlüssel, und der IDP speichert ihn.

  - login: {by: egk-gkv, device: phone}
    note:
      en: |
        # Log in without the card
        A fingerprint unlocks the phone's key, which now signs in place of the eGK.
      de: |
        # Ohne Karte anmelden
        Ein Fingerabdruck gibt den Schlüssel des Telefons frei. Er signiert jetzt anstelle der eGK.

  - register-pusher: {by: egk-gkv, channels: [erp.task.activate]}
    note:
      en: |
        # Register for notifications
        The app tells the Fachdienst where to send notifications and which events it wants. It also sends a secret from which both sides derive their keys.
      de: |
        # Benachrichtigungen einrichten
        Die App nennt dem Fachdienst das Ziel der Benachrichtigungen und die gewünschten Ereignisse. Dazu schickt sie ein Geheimnis, aus dem beide Seiten ihre Schlüssel ableiten.

  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
    as: rx
    note:
      en: |
        # The practice prescribes
        The practice works as always. When it activates the prescription, the Fachdienst sends a notification.
      de: |
        # Die Praxis verordnet
        Die Praxis arbeitet wie immer. Sobald sie das Rezept einstellt, verschickt der Fachdienst eine Benachrichtigung.

  - await-push: {by: egk-gkv}
    expect: {channel: erp.task.activate, task.id: "${rx.task.id}"}
    note:
      en: |
        # The notification arrives
        Only the app can decrypt it. The push gateway, Apple and Google cannot read its content. mock-ti sends nothing to them, and keeps the notification in the sandbox.
      de: |
        # Die Benachrichtigung kommt an
        Nur die App kann sie entschlüsseln. Das Push-Gateway, Apple und Google können den Inhalt nicht lesen. mock-ti schickt ihnen nichts und behält die Benachrichtigung in der Sandbox.

  - read-task: {by: egk-gkv, task: rx}
    expect: {task.status: ready}
    note:
      en: |
        # The app loads the prescription
        The notification names the prescription's id. The app fetches the content through the VAU.
      de: |
        # Die App lädt das Rezept
        Die Benachrichtigung nennt die ID des Rezepts. Den Inhalt holt die App durch die VAU.

  - deregister-pusher: {by: egk-gkv}
  - unpair: {by: egk-gkv, device: phone}

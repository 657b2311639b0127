name: A doctor enters the PIN once and signs several prescriptions
note:
  en: |
    # The comfort signature
    Each qualified signature normally needs the PIN of the HBA. With the comfort signature, the doctor enters it once for up to 250 signatures.
  de: |
    # Die Komfortsignatur
    Jede qualifizierte Signatur verlangt normalerweise die PIN des HBA. Mit der Komfortsignatur genügt eine Eingabe für bis zu 250 Signaturen.
steps:
  - create: {by: smcb-praxis}
    as: first
  - create: {by: smcb-praxis}
    as: second

  - comfort-signature: {by: hba-arzt, active: true}
    expect: {mode: COMFORT}
    note:
      en: |
        # Enter the PIN once
        The doctor enters `PIN.QES` at the card terminal. From now on, whoever knows the `UserId` of this call can sign. The software must make it at random and keep it secret.
      de: |
        # Die PIN einmal eingeben
        Die Ärztin gibt am Kartenterminal die `PIN.QES` ein. Von nun an kann signieren, wer die `UserId` dieses Aufrufs kennt. Die Software muss sie zufällig erzeugen und geheim halten.

  - sign: {by: hba-arzt, task: first, patient: egk-gkv}
    note:
      en: |
        # Sign without the PIN
        The call is the usual `SignDocument`, with the same `UserId`. The terminal asks for nothing.
      de: |
        # Ohne PIN signieren
        Der Aufruf ist das übliche `SignDocument`, mit derselben `UserId`. Das Terminal fragt nichts ab.

  - sign: {by: hba-arzt, task: second, patient: egk-gkv}
    note:
      en: |
        # Sign the next prescription
        Each signature lowers a counter. The software must still let the doctor confirm each one.
      de: |
        # Das nächste Rezept signieren
        Jede Signatur verringert einen Zähler. Die Software muss trotzdem jede einzelne bestätigen lassen.

  - comfort-signature: {by: hba-arzt}
    expect: {mode: COMFORT}
    note:
      en: |
        # Ask what is left
        The answer names the remaining signatures and the remaining time. When one of them runs out, or the card is pulled, the PIN is needed again.
      de: |
        # Den Rest abfragen
        Die Antwort nennt die verbleibenden Signaturen und die verbleibende Zeit. Ist eines davon aufgebraucht oder wird die Karte gezogen, ist wieder die PIN nötig.

  - comfort-signature: {by: hba-arzt, active: false}
    expect: {mode: PIN}
    note:
      en: |
        # Switch it off
        At the end of the day the software switches the comfort signature off. The next signature needs the PIN.
      de: |
        # Ausschalten
        Am Ende des Tages schaltet die Software die Komfortsignatur aus. Die nächste Signatur verlangt die PIN.

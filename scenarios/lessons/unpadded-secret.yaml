name: An unpadded ECDH secret breaks about one request in 170
note:
  en: |
    # The unpadded ECDH secret
    A client passes every test, and then fails in the field a few times a day, at random. Trying again always helps. The cause is one missing zero byte.
  de: |
    # Das ungefüllte ECDH-Geheimnis
    Ein Client besteht jeden Test und scheitert dann im Betrieb ein paarmal am Tag, scheinbar zufällig. Ein neuer Versuch hilft immer. Die Ursache ist ein fehlendes Null-Byte.
steps:
  - login: {by: smcb-praxis}
  - connect: {by: smcb-praxis}

  - create: {by: smcb-praxis}
    note:
      en: |
        # A request that works
        For each request the client makes a new key pair, and computes an ECDH secret of 32 bytes with the VAU's key. You find it in the layer `VAU request`. This one works.
      de: |
        # Eine Anfrage, die gelingt
        Für jede Anfrage erzeugt der Client ein neues Schlüsselpaar und berechnet mit dem Schlüssel der VAU ein ECDH-Geheimnis von 32 Bytes. Es steht in der Schicht `VAU-Anfrage`. Diese Anfrage gelingt.

  - create: {by: smcb-praxis}
    mistake: vau-secret-unpadded
    expect: {status: 400, finding: vau-secret-unpadded}
    note:
      en: |
        # The secret starts with a zero
        About one secret in 170 starts with `00`. A client that holds it as a big integer loses that byte, and derives another key from the other 31.
      de: |
        # Das Geheimnis beginnt mit einer Null
        Etwa jedes 170. Geheimnis beginnt mit `00`. Ein Client, der es als große Ganzzahl hält, verliert dieses Byte und leitet aus den übrigen 31 einen anderen Schlüssel ab.

  - create: {by: smcb-praxis}
    expect: {task.status: draft}
    note:
      en: |
        # Always 32 bytes
        The cure: always give HKDF exactly 32 bytes, padded with zeros on the left. The same holds for the key's coordinates, and for the JWE to the IDP.
        A retry only hides the mistake.
      de: |
        # Immer 32 Bytes
        Die Abhilfe: HKDF bekommt immer genau 32 Bytes, links mit Nullen aufgefüllt. Dasselbe gilt für die Koordinaten des Schlüssels und für das JWE an den IDP.
        Ein neuer Versuch versteckt den Fehler nur.

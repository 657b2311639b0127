name: An expired token is refused inside the VAU, and a new login cures it
note:
  en: |
    # The expired token
    An access token lasts five minutes. Tests are quicker than that, and a morning in a practice is not.
  de: |
    # Das abgelaufene Token
    Ein Access Token gilt fünf Minuten. Tests sind schneller fertig, ein Vormittag in der Praxis nicht.
steps:
  - login: {by: smcb-praxis}
  - connect: {by: smcb-praxis}

  - create: {by: smcb-praxis}
    note:
      en: |
        # A fresh token
        The practice has just logged in, and its request works. The layer `Access token` shows for how long, in the claim `exp`.
      de: |
        # Ein frisches Token
        Die Praxis hat sich gerade angemeldet, und ihre Anfrage gelingt. Wie lange noch, zeigt der Claim `exp` in der Schicht `Access Token`.

  - clock: {advance: 6m}
    note:
      en: |
        # Six minutes pass
        The next patient takes six minutes. We need not wait for that, since the sandbox has a clock of its own.
      de: |
        # Sechs Minuten vergehen
        Die nächste Behandlung dauert sechs Minuten. Warten müssen wir nicht, denn die Sandbox hat eine eigene Uhr.

  - create: {by: smcb-praxis}
    mistake: token-expired-reused
    expect: {outer-status: 200, status: 401, finding: token-expired-reused}
    note:
      en: |
        # The old token is refused
        The client sends the old token again. The outer status is still 200, because the 401 is inside the encrypted answer. An HTTP library that renews tokens on 401 never sees it.
      de: |
        # Das alte Token wird abgelehnt
        Der Client schickt das alte Token noch einmal. Der äußere Status bleibt 200, denn die 401 steckt in der verschlüsselten Antwort. Eine HTTP-Bibliothek, die bei 401 das Token erneuert, sieht sie nie.

  - create: {by: smcb-praxis}
    expect: {task.status: draft, operation: token}
    note:
      en: |
        # Log in again
        The cure: look at `exp` before each request, and log in again in time. If an inner 401 comes anyway, log in once more and repeat the request once.
      de: |
        # Neu anmelden
        Die Abhilfe: vor jeder Anfrage auf `exp` schauen und sich rechtzeitig neu anmelden. Kommt trotzdem eine innere 401, einmal neu anmelden und die Anfrage einmal wiederholen.

  # A learner's own client uses this sandbox next.
  - clock: {advance: -6m}

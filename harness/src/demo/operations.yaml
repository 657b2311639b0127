# Each operation under its name in the journal: who sends what, what protects it, and why.

discovery:
  what:
    en: The client fetches the IDP's discovery document, which lists its endpoints and where its keys are.
    de: Der Client holt das Discovery Document des IDP. Es nennt dessen Endpunkte und die Adressen seiner Schlüssel.
  protection:
    en: The IDP's signature (a JWS, `BP256R1`). The signer's certificate is in the header, under `x5c`.
    de: Die Signatur des IDP (ein JWS, `BP256R1`). Das Zertifikat dazu steht im Header unter `x5c`.
  why:
    en: Whoever could forge this document would decide where the card's signature goes.
    de: Wer dieses Dokument fälschen könnte, würde bestimmen, wohin die Signatur der Karte geht.

keys:
  what:
    en: "The client fetches the IDP's public keys: `puk_idp_sig` to check its signatures, and `puk_idp_enc` to encrypt for it."
    de: "Der Client holt die öffentlichen Schlüssel des IDP: `puk_idp_sig` zum Prüfen seiner Signaturen und `puk_idp_enc` zum Verschlüsseln."
  protection:
    en: Their addresses come from the signed discovery document, and the signing key comes with a certificate.
    de: Ihre Adressen stammen aus dem signierten Discovery Document, und zum Signaturschlüssel gehört ein Zertifikat.
  why:
    en: The IDP changes its keys from time to time, so no client may have them built in.
    de: Der IDP wechselt seine Schlüssel von Zeit zu Zeit. Kein Client darf sie fest einbauen.

challenge:
  what:
    en: The client asks to log in, and sends the hash of a secret of its own (`code_challenge`). The IDP answers with a challenge, and says which data it would pass on.
    de: Der Client bittet um Anmeldung und schickt den Hash eines eigenen Geheimnisses (`code_challenge`). Der IDP antwortet mit einer Challenge und nennt die Daten, die er weitergeben würde.
  protection:
    en: The IDP signs the challenge, and it expires after three minutes.
    de: Der IDP signiert die Challenge, und sie verfällt nach drei Minuten.
  why:
    en: A signature over something fresh proves that the card is here now. An old one could be a recording.
    de: Eine Signatur über etwas Frisches beweist, dass die Karte jetzt da ist. Eine alte könnte ein Mitschnitt sein.

signed-challenge:
  what:
    en: The client sends the challenge back with the card's signature and certificate. The IDP checks both, and answers with an authorization code.
    de: Der Client schickt die Challenge mit Signatur und Zertifikat der Karte zurück. Der IDP prüft beides und antwortet mit einem Authorization Code.
  protection:
    en: The card's JWS lies inside a JWE for `puk_idp_enc` (`ECDH-ES`, `A256GCM`). The code expires after a minute.
    de: Das JWS der Karte steckt in einem JWE für `puk_idp_enc` (`ECDH-ES`, `A256GCM`). Der Code verfällt nach einer Minute.
  why:
    en: The certificate says who is logging in, which is the business of the IDP alone.
    de: Das Zertifikat verrät, wer sich anmeldet, und das geht nur den IDP etwas an.

sso:
  what:
    en: The app sends the challenge with the SSO token of an earlier login, and gets an authorization code.
    de: Die App schickt die Challenge mit dem SSO-Token einer früheren Anmeldung und erhält einen Authorization Code.
  protection:
    en: The IDP has signed the SSO token and encrypted it for itself.
    de: Der IDP hat das SSO-Token signiert und für sich selbst verschlüsselt.
  why:
    en: A patient should not have to hold the card to the phone every five minutes.
    de: Versicherte sollen die Karte nicht alle fünf Minuten ans Telefon halten müssen.

register-pairing:
  what:
    en: The app registers a key of the phone, for which the eGK has signed.
    de: Die App registriert einen Schlüssel des Telefons, für den die eGK signiert hat.
  protection:
    en: The data and the access token are each encrypted to `puk_idp_enc`. The token must come from a login with the card.
    de: Daten und Access Token sind je für `puk_idp_enc` verschlüsselt. Das Token muss aus einer Anmeldung mit der Karte stammen.
  why:
    en: The patient can log in later without card and PIN.
    de: Versicherte können sich danach ohne Karte und PIN anmelden.

device-login:
  what:
    en: The app sends the challenge with the signature of the paired key, and gets an authorization code.
    de: Die App schickt die Challenge mit der Signatur des registrierten Schlüssels und erhält einen Authorization Code.
  protection:
    en: The phone's JWS (`ES256`) lies inside a JWE for `puk_idp_enc`. The IDP checks the eGK's certificate again.
    de: Das JWS des Telefons (`ES256`) steckt in einem JWE für `puk_idp_enc`. Der IDP prüft das Zertifikat der eGK erneut.
  why:
    en: A fingerprint replaces the card. Revoking the eGK also ends the phone's logins.
    de: Ein Fingerabdruck ersetzt die Karte. Wird die eGK gesperrt, kann sich auch das Telefon nicht mehr anmelden.

insurer-list:
  what:
    en: The app fetches the list of insurers that offer the GesundheitsID.
    de: Die App holt die Liste der Krankenkassen, die eine GesundheitsID anbieten.
  protection:
    en: The list is signed with the key of the discovery document.
    de: Die Liste ist mit dem Schlüssel des Discovery Document signiert.
  why:
    en: The patient chooses their insurer from it.
    de: Versicherte wählen daraus ihre Krankenkasse.

federation-start:
  what:
    en: The app asks to log in at an insurer. The IDP answers with a redirect to that insurer.
    de: Die App bittet um Anmeldung bei einer Krankenkasse. Der IDP antwortet mit einer Weiterleitung dorthin.
  protection:
    en: The redirect holds only a reference to the request (`request_uri`).
    de: Die Weiterleitung enthält nur einen Verweis auf die Anfrage (`request_uri`).
  why:
    en: The insurer authenticates the patient in place of the card.
    de: Anstelle der Karte authentisiert die Krankenkasse die versicherte Person.

insurer-login:
  what:
    en: The insurer authenticates the patient, and sends them back to the app with a code.
    de: Die Krankenkasse authentisiert die versicherte Person und leitet sie mit einem Code zur App zurück.
  protection:
    en: A real insurer demands two factors. The simulated one demands nothing.
    de: Eine echte Krankenkasse verlangt zwei Faktoren. Die simulierte verlangt nichts.
  why:
    en: The app never sees the patient's credentials.
    de: Die App sieht die Zugangsdaten nie.

federation-finish:
  what:
    en: The app hands the insurer's code to the IDP, and gets an authorization code.
    de: Die App übergibt dem IDP den Code der Krankenkasse und erhält einen Authorization Code.
  protection:
    en: "`state` binds the code to the first request, and the code works once."
    de: "`state` bindet den Code an die erste Anfrage, und der Code gilt nur einmal."
  why:
    en: The Fachdienst accepts only tokens of the central IDP.
    de: Der Fachdienst nimmt nur Token des zentralen IDP an.

token:
  what:
    en: The client trades the code for an access token and an ID token. Its `key_verifier` holds the secret from the start, and a fresh AES key.
    de: Der Client tauscht den Code gegen ein Access Token und ein ID Token. Sein `key_verifier` enthält das Geheimnis vom Anfang und einen frischen AES-Schlüssel.
  protection:
    en: The `key_verifier` is encrypted for the IDP. The tokens come back signed by the IDP, and encrypted with that AES key.
    de: Der `key_verifier` ist für den IDP verschlüsselt. Die Token kommen vom IDP signiert und mit diesem AES-Schlüssel verschlüsselt zurück.
  why:
    en: A stolen code is useless without the secret (PKCE). The access token is the pass for the Fachdienst, and lasts five minutes.
    de: Ein gestohlener Code ist ohne das Geheimnis wertlos (PKCE). Das Access Token ist der Ausweis für den Fachdienst und gilt fünf Minuten.

connector.sds:
  what:
    en: The client fetches the Konnektor's directory, which lists its services with their versions and addresses.
    de: Der Client holt das Dienstverzeichnis des Konnektors. Es nennt dessen Dienste mit Versionen und Adressen.
  protection: &local
    en: It stays in the local network, where the Konnektor can demand TLS with a password or a client certificate.
    de: Es bleibt im lokalen Netz. Dort kann der Konnektor TLS mit Passwort oder Client-Zertifikat verlangen.
  why:
    en: Each make of Konnektor has its own paths, so a client must look them up.
    de: Jeder Hersteller hat eigene Pfade. Ein Client muss sie deshalb nachschlagen.

VerifyCertificate:
  what:
    en: The client hands a service's certificate to the Konnektor, which answers `VALID` and names the role in it.
    de: Der Client gibt dem Konnektor das Zertifikat eines Dienstes. Der antwortet mit `VALID` und nennt die Rolle darin.
  protection:
    en: The Konnektor holds the TI's trust list, and asks by OCSP whether the certificate is revoked.
    de: Der Konnektor kennt die Vertrauensliste der TI und fragt per OCSP, ob das Zertifikat gesperrt ist.
  why:
    en: Anyone can sign. Only the certificate and its role show that the key belongs to the right service.
    de: Signieren kann jeder. Erst das Zertifikat und seine Rolle zeigen, dass der Schlüssel dem richtigen Dienst gehört.

GetCards:
  what:
    en: The client asks the Konnektor which cards are in the terminals, and gets a handle for each.
    de: Der Client fragt den Konnektor, welche Karten in den Terminals stecken, und erhält zu jeder ein Handle.
  protection:
    en: The call's context (tenant, client system, workplace) decides which cards the client sees.
    de: Der Aufrufkontext (Mandant, Clientsystem, Arbeitsplatz) bestimmt, welche Karten der Client sieht.
  why:
    en: Every later call names its card by the handle, which changes whenever the card is inserted.
    de: Jeder weitere Aufruf nennt die Karte beim Handle, und das ändert sich bei jedem Stecken.

GetPinStatus:
  what:
    en: The client asks whether the card's PIN has been entered.
    de: Der Client fragt, ob die PIN der Karte schon eingegeben wurde.
  protection: &pin
    en: The PIN is typed at the card terminal, and never passes through the client.
    de: Die PIN wird am Kartenterminal eingegeben und läuft nie durch den Client.
  why: &locked
    en: A locked card signs nothing, so a stolen one is of no use.
    de: Eine nicht freigeschaltete Karte signiert nichts. Eine gestohlene nützt also niemandem.

VerifyPin:
  what:
    en: The client has the terminal ask for the card's PIN, and learns whether it was right.
    de: Der Client lässt das Terminal nach der PIN fragen und erfährt, ob sie richtig war.
  protection: *pin
  why: *locked

ReadCardCertificate:
  what:
    en: The client reads a certificate from the card. It names the holder, the role and the Telematik-ID.
    de: Der Client liest ein Zertifikat von der Karte. Es nennt Inhaber, Rolle und Telematik-ID.
  protection:
    en: A CA of the TI has signed it. It is public, while its private key never leaves the card.
    de: Eine CA der TI hat es signiert. Es ist öffentlich, der private Schlüssel dazu verlässt die Karte nie.
  why:
    en: The IDP keeps no accounts. All that the token says of its holder comes from this certificate.
    de: Der IDP führt keine Konten. Alles, was das Token über seinen Inhaber sagt, stammt aus diesem Zertifikat.

ExternalAuthenticate:
  what:
    en: The client wraps the challenge in a JWS, and sends the SHA-256 hash of its header and payload to the card, which signs it.
    de: Der Client packt die Challenge in ein JWS und schickt den SHA-256-Hash über Header und Payload an die Karte, die ihn signiert.
  protection:
    en: The key stays on the card, and works only after the PIN.
    de: Der Schlüssel bleibt auf der Karte und arbeitet nur nach der PIN.
  why:
    en: This is the proof of who logs in. An ECDSA signature arrives in DER, but the JWS needs the 64 bytes of `r` and `s`.
    de: Das ist der Nachweis der Identität. Eine ECDSA-Signatur kommt in DER, das JWS braucht aber die 64 Bytes von `r` und `s`.

GetJobNumber:
  what:
    en: The client gets a number for the signing job.
    de: Der Client holt eine Nummer für den Signaturauftrag.
  protection:
    en: The same number appears on the screen and on the card terminal.
    de: Dieselbe Nummer erscheint am Bildschirm und am Kartenterminal.
  why:
    en: The doctor can see that the PIN is asked for this job, and for no other.
    de: So ist zu erkennen, dass die PIN für diesen Auftrag verlangt wird und für keinen anderen.

SignDocument:
  what:
    en: The client sends the prescription, a FHIR bundle. The doctor's HBA signs it, and it comes back inside a CMS signature.
    de: Der Client schickt die Verordnung, ein FHIR-Bundle. Der HBA signiert sie, und sie kommt in einer CMS-Signatur zurück.
  protection:
    en: A qualified electronic signature (QES), for which the HBA has a PIN of its own.
    de: Eine qualifizierte elektronische Signatur (QES), für die der HBA eine eigene PIN hat.
  why:
    en: It takes the place of the signature on paper. The practice logs in, but a person prescribes.
    de: Sie ersetzt die Unterschrift auf Papier. Die Praxis meldet sich an, aber ein Mensch verordnet.

VerifyDocument:
  what:
    en: The client hands a signed document to the Konnektor, which says whether the signature holds.
    de: Der Client gibt dem Konnektor ein signiertes Dokument. Der sagt, ob die Signatur gültig ist.
  protection:
    en: The Konnektor checks the signature, the signer's chain of certificates and its revocation.
    de: Der Konnektor prüft die Signatur, die Zertifikatskette und den Sperrstatus.
  why:
    en: The signature reaches from the doctor to the pharmacy, so nobody in between needs to be trusted with the content.
    de: Die Signatur reicht von der Praxis bis zur Apotheke. Für den Inhalt muss man niemandem dazwischen vertrauen.

ActivateComfortSignature:
  what:
    en: The client asks the Konnektor to switch on the comfort signature for one HBA and one `UserId`.
    de: Der Client lässt den Konnektor die Komfortsignatur für einen HBA und eine `UserId` einschalten.
  protection:
    en: The PIN at the terminal. After that, the secret `UserId` and the TLS connection to the Konnektor.
    de: Die PIN am Terminal. Danach die geheime `UserId` und die TLS-Verbindung zum Konnektor.
  why:
    en: A doctor signs many prescriptions a day, in several rooms, while the HBA stays in one terminal.
    de: In einer Praxis werden täglich viele Rezepte in mehreren Räumen signiert, während der HBA in einem Terminal bleibt.

GetSignatureMode:
  what:
    en: The client asks whether the comfort signature is on, and how many signatures and how much time are left.
    de: Der Client fragt, ob die Komfortsignatur aktiv ist und wie viele Signaturen und wie viel Zeit bleiben.
  protection:
    en: The Konnektor answers for the `UserId` in the call's context only.
    de: Der Konnektor antwortet nur für die `UserId` im Kontext des Aufrufs.
  why:
    en: The software can tell the doctor before the terminal asks for the PIN again.
    de: So kann die Software Bescheid geben, bevor das Terminal wieder nach der PIN fragt.

DeactivateComfortSignature:
  what:
    en: The client switches the comfort signature off for this HBA.
    de: Der Client schaltet die Komfortsignatur für diesen HBA aus.
  protection:
    en: It needs no PIN, because it only takes a right away.
    de: Eine PIN ist nicht nötig, denn der Aufruf entzieht nur ein Recht.
  why:
    en: Nobody may sign in the name of a doctor who has left the practice for the day.
    de: Niemand soll im Namen einer Ärztin signieren können, die die Praxis verlassen hat.

ReadVSD:
  what:
    en: The client reads the insured person's data from the eGK, and gets proof of the online check.
    de: Der Client liest die Versichertenstammdaten von der eGK und erhält einen Prüfungsnachweis.
  protection:
    en: The institution's card unlocks the eGK, and the proof carries a check value that the Fachdienst can verify.
    de: Die Karte der Einrichtung schaltet die eGK frei, und der Nachweis trägt eine Prüfziffer, die der Fachdienst prüfen kann.
  why:
    en: It shows that the patient's card is here, which lets a pharmacy list the open prescriptions.
    de: Er belegt, dass die Karte vor Ort steckt. Damit darf eine Apotheke die offenen Rezepte abrufen.

VAUCertificate:
  what:
    en: The client fetches the certificate of the VAU, the sealed-off environment in which the Fachdienst handles prescriptions.
    de: Der Client holt das Zertifikat der VAU, der vertrauenswürdigen Ausführungsumgebung, in der der Fachdienst Rezepte verarbeitet.
  protection:
    en: A CA of the TI has signed it, and it names the VAU's role.
    de: Eine CA der TI hat es signiert, und es nennt die Rolle der VAU.
  why:
    en: TLS ends at the operator's front door. What is encrypted for this key, not even the operator can read.
    de: TLS endet am Eingang des Betreibers. Was für diesen Schlüssel verschlüsselt ist, kann nicht einmal er lesen.

VAUCertificateOCSPResponse:
  what:
    en: The client fetches a recent OCSP response for the VAU's certificate.
    de: Der Client holt eine aktuelle OCSP-Antwort für das Zertifikat der VAU.
  protection: &ocsp
    en: The OCSP responder has signed it, so whoever passes it on cannot change it.
    de: Der OCSP-Responder hat sie signiert. Wer sie weiterreicht, kann sie nicht ändern.
  why: &revoked
    en: A certificate whose key was stolen looks as good as ever. Only its status tells.
    de: Einem Zertifikat sieht man nicht an, dass sein Schlüssel gestohlen wurde. Das verrät nur sein Status.

OCSPResponse:
  what:
    en: The client asks the Fachdienst for the OCSP response about a certificate.
    de: Der Client fragt den Fachdienst nach der OCSP-Antwort zu einem Zertifikat.
  protection: *ocsp
  why: *revoked

PKICertificates:
  what:
    en: The app fetches the TI's CA certificates, and any roots that are newer than its own.
    de: Die App holt die CA-Zertifikate der TI und alle Roots, die neuer sind als ihre eigene.
  protection:
    en: Each must lead back to the root that is built into the app.
    de: Jedes muss auf die Root zurückführen, die in die App eingebaut ist.
  why:
    en: A patient has no Konnektor, so the app checks certificates itself.
    de: Versicherte haben keinen Konnektor. Die App prüft Zertifikate deshalb selbst.

VAU:
  what:
    en: The client posts an encrypted request. The Fachdienst cannot open it, so it never learns which operation was meant.
    de: Der Client schickt eine verschlüsselte Anfrage. Der Fachdienst kann sie nicht öffnen und erfährt nie, welche Operation gemeint war.
  protection:
    en: Both sides compute an ECDH secret, and derive an AES key from it by HKDF. The tag shows whether they got the same key.
    de: Beide Seiten berechnen ein ECDH-Geheimnis und leiten daraus per HKDF einen AES-Schlüssel ab. Das Tag zeigt, ob es derselbe ist.
  why:
    en: The key for the answer is inside the request. That is why this refusal comes unencrypted, and says so little.
    de: Der Schlüssel für die Antwort steckt in der Anfrage. Darum kommt diese Ablehnung unverschlüsselt und sagt so wenig.

$create:
  what:
    en: The practice asks for a new Task, and gets a prescription id and an access code.
    de: Die Praxis fordert einen neuen Task an und erhält eine Rezept-ID und einen AccessCode.
  protection:
    en: "The VAU channel: token, response key and the whole inner HTTP request are encrypted for the VAU (ECDH, HKDF, AES-GCM). The answer comes back under the response key."
    de: "Der VAU-Kanal: Token, Antwortschlüssel und die ganze innere HTTP-Anfrage sind für die VAU verschlüsselt (ECDH, HKDF, AES-GCM). Die Antwort kommt unter dem Antwortschlüssel zurück."
  why:
    en: The id becomes part of what the doctor signs, so one signature is good for one prescription only.
    de: Die ID wird mitsigniert. Eine Signatur taugt so nur für ein einziges Rezept.

$activate:
  what:
    en: The practice hands in the signed prescription. The Fachdienst checks it, and the Task becomes `ready`.
    de: Die Praxis stellt die signierte Verordnung ein. Der Fachdienst prüft sie, und der Task wird `ready`.
  protection:
    en: The VAU hides it, the token shows a prescriber's role, the access code opens this Task, and the QES seals the content.
    de: Die VAU verbirgt sie, das Token belegt die Rolle, der AccessCode öffnet diesen Task, und die QES sichert den Inhalt.
  why:
    en: Only now does the Fachdienst learn whom it is for. From here on it can be redeemed.
    de: Erst jetzt erfährt der Fachdienst die KVNR, und erst jetzt lässt sich das Rezept einlösen.

$accept:
  what:
    en: The pharmacy sends the id and the access code from the patient's DataMatrix code. It gets the signed prescription and a secret.
    de: Die Apotheke schickt ID und AccessCode aus dem DataMatrix-Code. Sie erhält die signierte Verordnung und ein Secret.
  protection:
    en: The VAU channel, a token with a pharmacy's role, and the access code.
    de: Der VAU-Kanal, ein Token mit der Rolle einer Apotheke und der AccessCode.
  why:
    en: The Task becomes `in-progress`, so no second pharmacy can redeem it. Every further step needs the secret.
    de: Der Task wird `in-progress`, sodass keine zweite Apotheke ihn einlösen kann. Jeder weitere Schritt braucht das Secret.

$reject:
  what:
    en: The pharmacy gives the prescription back, and the Task is `ready` again.
    de: Die Apotheke gibt das Rezept zurück, und der Task ist wieder `ready`.
  protection: &secret
    en: The VAU channel, the pharmacy's token, and the secret from `$accept`.
    de: Der VAU-Kanal, das Token der Apotheke und das Secret aus `$accept`.
  why:
    en: The patient can take it to another pharmacy.
    de: Das Rezept kann nun in einer anderen Apotheke eingelöst werden.

$dispense:
  what:
    en: The pharmacy reports what it has handed over, and keeps the Task open.
    de: Die Apotheke meldet, was sie abgegeben hat, und lässt den Task offen.
  protection: *secret
  why:
    en: The patient sees the medicine at once, even if the pharmacy closes the Task later.
    de: Versicherte sehen das Arzneimittel sofort, auch wenn die Apotheke den Task erst später abschließt.

$close:
  what:
    en: The pharmacy reports what it has handed over. The Task becomes `completed`, and the answer is the receipt.
    de: Die Apotheke meldet, was sie abgegeben hat. Der Task wird `completed`, und die Antwort ist die Quittung.
  protection:
    en: The VAU channel and the secret. The Fachdienst signs the receipt, which holds a hash of the prescription.
    de: Der VAU-Kanal und das Secret. Der Fachdienst signiert die Quittung, die einen Hash der Verordnung enthält.
  why:
    en: The receipt proves to the insurer that this prescription was redeemed once, and by this pharmacy.
    de: Die Quittung belegt der Kasse, dass dieses Rezept genau einmal eingelöst wurde, und zwar von dieser Apotheke.

$abort:
  what:
    en: The caller deletes the prescription, and the Task becomes `cancelled`.
    de: Der Aufrufer löscht das Rezept, und der Task wird `cancelled`.
  protection:
    en: The VAU channel and the token. A practice needs the access code, and a pharmacy the secret.
    de: Der VAU-Kanal und das Token. Eine Praxis braucht den AccessCode, eine Apotheke das Secret.
  why:
    en: A signed prescription cannot be corrected, only replaced.
    de: Eine signierte Verordnung lässt sich nicht korrigieren, nur ersetzen.

GET /Task:
  what:
    en: The client asks for a patient's prescriptions.
    de: Der Client fragt nach den Rezepten einer versicherten Person.
  protection:
    en: The VAU channel and the access token. A patient's token names the KVNR, and a pharmacy must prove that the patient is present.
    de: Der VAU-Kanal und das Access Token. Bei Versicherten nennt das Token die KVNR, eine Apotheke muss deren Anwesenheit belegen.
  why:
    en: The Fachdienst keeps no sessions. Each request brings its token, which is checked anew.
    de: Der Fachdienst führt keine Sitzungen. Jede Anfrage bringt ihr Token mit, und es wird jedes Mal geprüft.

GET /Task/{id}:
  what:
    en: The client reads one Task. The pharmacy that holds it gets its secret again.
    de: Der Client liest einen Task. Die Apotheke, die ihn hält, bekommt ihr Secret noch einmal.
  protection:
    en: The VAU channel and the token. For a pharmacy also the access code or the secret, and its Telematik-ID must be the holder's.
    de: Der VAU-Kanal und das Token. Bei einer Apotheke auch AccessCode oder Secret, und ihre Telematik-ID muss die des Halters sein.
  why:
    en: Reading changes nothing, so it is safe to repeat.
    de: Lesen ändert nichts und lässt sich deshalb gefahrlos wiederholen.

GET /AuditEvent:
  what:
    en: The patient's app reads the log of who has touched the prescriptions.
    de: Die App liest das Protokoll aller Zugriffe auf die eigenen Rezepte.
  protection: &patient
    en: The VAU channel, and a token with the patient's KVNR.
    de: Der VAU-Kanal und ein Token mit der eigenen KVNR.
  why:
    en: No access goes unseen by the person whose data it is.
    de: Kein Zugriff bleibt der Person verborgen, um deren Daten es geht.

GET /MedicationDispense:
  what:
    en: The patient's app reads what pharmacies have handed over.
    de: Die App liest, was Apotheken abgegeben haben.
  protection: *patient
  why:
    en: What was dispensed can differ from what was prescribed.
    de: Das Abgegebene kann vom Verordneten abweichen.

POST /Communication:
  what:
    en: The client sends a message about a prescription. A patient's order holds the access code.
    de: Der Client schickt eine Nachricht zu einem Rezept. Eine Bestellung enthält den AccessCode.
  protection:
    en: The VAU channel. The Fachdienst takes the sender from the token.
    de: Der VAU-Kanal. Den Absender entnimmt der Fachdienst dem Token.
  why:
    en: The pharmacy can accept the prescription before the patient arrives.
    de: Die Apotheke kann das Rezept annehmen, bevor jemand vor ihr steht.

GET /Communication:
  what:
    en: The client fetches the messages that it has sent or received.
    de: Der Client holt die Nachrichten, die er gesendet oder empfangen hat.
  protection:
    en: The VAU channel. The token decides whose messages they are.
    de: Der VAU-Kanal. Das Token bestimmt, wessen Nachrichten es sind.
  why:
    en: Messages wait at the Fachdienst until they are fetched.
    de: Nachrichten warten beim Fachdienst, bis sie abgeholt werden.

POST /pushers/v1/set:
  what:
    en: The app registers this device for notifications, or removes it. It names its push gateway and sends a shared secret.
    de: Die App meldet dieses Gerät für Benachrichtigungen an oder ab. Sie nennt ihr Push-Gateway und schickt ein gemeinsames Geheimnis.
  protection:
    en: The VAU hides the secret. App and Fachdienst derive a new key from it for each month.
    de: Die VAU verbirgt das Geheimnis. App und Fachdienst leiten daraus für jeden Monat einen neuen Schlüssel ab.
  why:
    en: Notifications pass through servers outside the TI, which must not learn their content.
    de: Benachrichtigungen laufen über Server außerhalb der TI, die ihren Inhalt nicht erfahren dürfen.

POST /channels/v1/{id}:
  what:
    en: The app chooses the events of which this device is notified.
    de: Die App wählt die Ereignisse, über die dieses Gerät benachrichtigt wird.
  protection:
    en: The VAU and the patient's token.
    de: Die VAU und das Token der versicherten Person.
  why:
    en: The patient decides for each device what it is told.
    de: Die versicherte Person entscheidet für jedes Gerät, was es erfährt.

delete-pairing:
  what:
    en: The app asks the IDP to delete a device's key.
    de: Die App lässt den IDP den Schlüssel eines Geräts löschen.
  protection:
    en: An access token for the scope `pairing`, encrypted for the IDP.
    de: Ein Access Token für den Scope `pairing`, verschlüsselt für den IDP.
  why:
    en: A phone that is lost or sold must no longer log in.
    de: Ein verlorenes oder verkauftes Telefon darf sich nicht mehr anmelden.

push-notification:
  what:
    en: The Fachdienst sends a notification to the app's push gateway.
    de: Der Fachdienst schickt eine Benachrichtigung an das Push-Gateway der App.
  protection:
    en: The content is encrypted with this month's key, which only the app and the Fachdienst have.
    de: Der Inhalt ist mit dem Schlüssel dieses Monats verschlüsselt, den nur die App und der Fachdienst haben.
  why:
    en: The app learns of a new prescription without asking again and again.
    de: Die App erfährt von einem neuen Rezept, ohne immer wieder nachzufragen.

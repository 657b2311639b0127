// The exercises, and how far a learner's own requests have come.

import { worstFinding } from "./rows.js";

/**
 * `goal` is the operation that completes an exercise, and `way` has those that lead to it.
 * @typedef {{ title: Wording, task: Wording, goal: string, way: string[] }} Exercise
 * @typedef {{ exercise: Exercise, state: "done" | "failed" | "open", entry?: Entry }} Progress
 */

/** @type {Exercise[]} */
export const EXERCISES = [
  {
    title: { en: "Discovery", de: "Discovery" },
    task: {
      en: "Fetch `/.well-known/openid-configuration`, with a `User-Agent` such as `MyClient/1.0 MyCompany/my-client`. The answer is a JWS. Check its signature and read the endpoints from its payload.",
      de: "Laden Sie `/.well-known/openid-configuration`, mit einem `User-Agent` wie `MeinClient/1.0 MeineFirma/mein-client`. Die Antwort ist ein JWS. Prüfen Sie seine Signatur und lesen Sie die Endpunkte aus dem Payload.",
    },
    goal: "discovery",
    way: [],
  },
  {
    title: { en: "Card signature", de: "Kartensignatur" },
    task: {
      en: "Fetch a challenge from the `authorization_endpoint`. Read the certificate of `smcb-praxis` with `ReadCardCertificate`, and have the card sign with `ExternalAuthenticate`. Encrypt the signed challenge for `puk_idp_enc` and post it. The redirect contains the code.",
      de: "Holen Sie am `authorization_endpoint` eine Challenge. Lesen Sie mit `ReadCardCertificate` das Zertifikat von `smcb-praxis` und lassen Sie die Karte mit `ExternalAuthenticate` signieren. Verschlüsseln Sie die signierte Challenge für `puk_idp_enc` und senden Sie sie. Der Redirect enthält den Code.",
    },
    goal: "signed-challenge",
    way: ["keys", "challenge", "GetCards", "ReadCardCertificate", "ExternalAuthenticate"],
  },
  {
    title: { en: "Token", de: "Token" },
    task: {
      en: "Make a random `token_key` of 32 bytes. Encrypt it and your `code_verifier` for `puk_idp_enc`, and post that as `key_verifier` with the code to the `token_endpoint`. Decrypt the access token with the `token_key`.",
      de: "Erzeugen Sie einen zufälligen `token_key` von 32 Bytes. Verschlüsseln Sie ihn und Ihren `code_verifier` für `puk_idp_enc`, und senden Sie das als `key_verifier` mit dem Code an den `token_endpoint`. Entschlüsseln Sie das Access Token mit dem `token_key`.",
    },
    goal: "token",
    way: [],
  },
  {
    title: { en: "First VAU call", de: "Erster VAU-Aufruf" },
    task: {
      en: "Fetch `/VAUCertificate`. Join `1`, the token, a request id, a response key and an inner request such as `GET /metadata` with spaces. Encrypt that with ECIES, post it to `/VAU/0`, and decrypt the answer.",
      de: "Laden Sie `/VAUCertificate`. Verbinden Sie `1`, das Token, eine Request-ID, einen Antwortschlüssel und eine innere Anfrage wie `GET /metadata` mit Leerzeichen. Verschlüsseln Sie das mit ECIES, senden Sie es an `/VAU/0` und entschlüsseln Sie die Antwort.",
    },
    goal: "VAU",
    way: ["VAUCertificate", "VAUCertificateOCSPResponse"],
  },
  {
    title: { en: "First prescription", de: "Erstes Rezept" },
    task: {
      en: "Call `POST /Task/$create`. Put the Task's id into a KBV bundle, and have `hba-arzt` sign it with `SignDocument`. Send the signature with the access code to `POST /Task/<id>/$activate`.",
      de: "Rufen Sie `POST /Task/$create` auf. Tragen Sie die ID des Tasks in ein KBV-Bundle ein und lassen Sie es von `hba-arzt` mit `SignDocument` signieren. Senden Sie die Signatur mit dem AccessCode an `POST /Task/<id>/$activate`.",
    },
    goal: "$activate",
    way: ["$create", "GetJobNumber", "SignDocument"],
  },
];

/**
 * Each exercise with the entry that completed it, or else with the latest attempt. Lessons and the admin API's actions
 * do not count.
 * @param {Entry[]} entries
 * @returns {Progress[]}
 */
export function progressOf(entries) {
  const own = entries.filter(({ origin }) => origin === "client");
  const completions = EXERCISES.map(({ goal }) => own.find((entry) => is(entry, goal) && succeeded(entry)));
  /** @type {(Entry | undefined)[]} */
  const attempts = [];
  for (const entry of own) {
    const isAttempt = (/** @type {Exercise} */ { goal, way }, /** @type {number} */ index) =>
      [goal, ...way].some((operation) => is(entry, operation)) && (completions[index]?.seq ?? Infinity) >= entry.seq;
    const index = EXERCISES.findIndex(isAttempt);
    // Any other refusal, such as that of a wrong path, belongs to the exercise that was next at the time.
    const next = () => completions.findIndex((done) => !done || done.seq > entry.seq);
    if (index >= 0) attempts[index] = entry;
    else if (!succeeded(entry) && next() >= 0) attempts[next()] = entry;
  }
  return EXERCISES.map((exercise, index) => {
    const [done, attempt] = [completions[index], attempts[index]];
    if (done) return { exercise, state: "done", entry: done };
    return { exercise, state: attempt && !succeeded(attempt) ? "failed" : "open", entry: attempt };
  });
}

/**
 * @param {Entry} entry
 * @param {string} operation `VAU` stands for all that go through the channel.
 */
function is(entry, operation) {
  return entry.operation === operation || (operation === "VAU" && entry.request.startsWith("POST /VAU/"));
}

/** @param {Entry} entry */
function succeeded(entry) {
  const status = entry.inner_status ?? entry.status;
  return status !== null && status < 400 && !entry.dropped && worstFinding(entry)?.severity !== "error";
}

// What the tour says by itself, in both languages. All else comes from the lesson.

import { h } from "./dom.js";
import { SERVICES } from "./format.js";

export const WORDS = {
  en: {
    step: "Step",
    what: "What",
    protection: "Protection",
    why: "Why",
    back: "Back",
    next: "Next",
    keys: "or with ← and →",
    cast: "Who takes part",
    client: "The software of a practice or pharmacy, or the patient's app. It starts every exchange.",
    konnektor:
      "The box between a practice and the TI. It talks to the cards, signs with them, and checks certificates.",
    idp: "The identity provider. Whoever proves to hold a card gets a token from it, good for five minutes.",
    fachdienst:
      "It keeps the prescriptions. They are readable only inside its VAU, which even its operator cannot look into.",
    cards: "The SMC-B stands for an institution, the HBA for a doctor or pharmacist, and the eGK for a patient.",
    cardsName: "Cards",
  },
  de: {
    step: "Schritt",
    what: "Was",
    protection: "Schutz",
    why: "Warum",
    back: "Zurück",
    next: "Weiter",
    keys: "oder mit ← und →",
    cast: "Wer beteiligt ist",
    client: "Die Software einer Praxis oder Apotheke oder die App der Versicherten. Von ihr geht jede Anfrage aus.",
    konnektor: "Das Gerät zwischen Praxis und TI. Es spricht mit den Karten, signiert mit ihnen und prüft Zertifikate.",
    idp: "Der Identity Provider. Wer den Besitz einer Karte beweist, erhält von ihm ein Token für fünf Minuten.",
    fachdienst:
      "Er verwahrt die Rezepte. Lesbar sind sie nur in seiner VAU, in die auch der Betreiber nicht hineinsieht.",
    cards: "Die SMC-B steht für eine Einrichtung, der HBA für einen Heilberuf und die eGK für eine versicherte Person.",
    cardsName: "Karten",
  },
};

/**
 * The parties, for the stops at which nothing is sent.
 * @param {Language} language
 */
export function cast(language) {
  const words = WORDS[language];
  const parties = [
    ["client", "Client", words.client],
    ["accent", words.cardsName, words.cards],
    ["konnektor", SERVICES.konnektor, words.konnektor],
    ["idp", SERVICES.idp, words.idp],
    ["fachdienst", SERVICES.fachdienst, words.fachdienst],
  ];
  const rows = parties.map(([tone, name, role]) => h("div", tone, h("dt", "", name), h("dd", "", role)));
  return h("section", { class: "cast", lang: language }, h("h2", "", words.cast), h("dl", "", rows));
}

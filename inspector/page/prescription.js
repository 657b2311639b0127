// One prescription: its state, its code, its history, and the buttons that play the other side.

import { change, get, getFile } from "./api.js";
import { fill, h, whenChanged } from "./dom.js";
import { dayAndTime, visible } from "./format.js";
import { say } from "./language.js";
import { laterPapers, loadPapers, printout } from "./printout.js";
import { listRow, worstFinding } from "./rows.js";
import { attempt, button, download, emptyState, panel, pill, prose, select, toast, valueRow } from "./widgets.js";

/** @typedef {import("./printout.js").Papers} Papers */

/** @type {Record<string, string>} */
export const FLOWS = {
  160: "Statutory insurance",
  162: "DiGA",
  166: "T-Rezept",
  169: "Statutory, assigned directly",
  200: "Private insurance",
  209: "Private, assigned directly",
};
const STATES = ["draft", "ready", "in-progress", "completed"];
const TONES = { draft: "", ready: "accent", "in-progress": "warning", completed: "ok", cancelled: "error" };
const MAX_EXCHANGES = 50;
/** The last arcs of the profession OIDs of those who redeem: pharmacies, and for a DiGA the insurer. */
const REDEEMERS = { pharmacy: ["54", "55"], insurer: ["59"] };

/** @param {Prescription} prescription */
export function statePill({ status }) {
  return pill(TONES[status], status);
}

/**
 * @param {Journal} journal
 * @param {Promise<Card[]>} cards
 */
export function prescriptionPane(journal, cards) {
  const element = h("article", { class: "detail", tabindex: 0, "aria-label": "The prescription" });
  /** @type {string | undefined} */
  let wanted;
  /** @type {{ state: string, papers: Papers } | undefined} */
  let loaded;
  const render = whenChanged((/** @type {[Prescription, Card[], Entry[], Papers] | null} */ shown) => {
    const advice =
      "Make one to get a signed prescription and its DataMatrix code. Those that your client creates appear here too.";
    fill(element, shown ? content(...shown, journal) : emptyState(say("No prescription is open"), say(advice)));
  });
  return {
    element,
    /** @param {string | undefined} id */
    async show(id) {
      wanted = id;
      if (id === undefined) return render(null);
      const [prescription, known] = await Promise.all([get(`prescriptions/${id}`), cards]);
      const exchanges = journal.entries.filter(({ subject }) => subject === id).slice(-MAX_EXCHANGES);
      // The documents are loaded again only after a change or a new exchange.
      const state = JSON.stringify([prescription, journal.entries.at(-1)?.seq]);
      if (loaded?.state !== state) loaded = { state, papers: await loadPapers(prescription, exchanges) };
      if (wanted === id) render([prescription, known, exchanges, loaded.papers]);
    },
  };
}

/**
 * @param {Prescription} prescription
 * @param {Card[]} cards
 * @param {Entry[]} exchanges
 * @param {Papers} papers
 * @param {Journal} journal
 */
function content(prescription, cards, exchanges, papers, journal) {
  const { id, flow, medication, kvnr, token, access_code, secret, history } = prescription;
  const patient = cards.find((card) => card.kvnr === kvnr);
  /** @param {string} party */
  const nameOf = (party) => cards.find((card) => [card.kvnr, card.telematik_id].includes(party))?.name ?? party;
  const code = token && dataMatrix(id);
  const facts = [
    ["Flow", `${flow}, ${say(FLOWS[flow] ?? "other")}`],
    ["Patient", kvnr && [patient?.name, kvnr].filter(Boolean).join(", ")],
    ["Paid for until", prescription.accept_date],
    ["Expires", prescription.expiry_date],
    ["Held by", prescription.owner && nameOf(prescription.owner)],
  ];
  const values = [
    ["Prescription id", id],
    ["Access code", access_code],
    ["Secret", secret],
    ["Token", token],
  ];
  const events = history.map(({ time, text }) => h("li", "", h("time", "", dayAndTime(time)), visible(text)));
  return [
    h(
      "header",
      "detail-head",
      h("div", "detail-title", h("h2", "clip", visible(medication ?? id)), statePill(prescription)),
      h(
        "dl",
        "facts",
        facts.map(
          ([name, value]) => value && h("div", "", h("dt", "", name && say(name)), h("dd", "", visible(value))),
        ),
      ),
    ),
    papers.printed && printout(papers.printed, code),
    laterPapers(papers, id, nameOf),
    h(
      "section",
      "panel slip",
      !papers.printed && code,
      h(
        "div",
        "",
        progress(prescription),
        values.map(([name, value]) => name && value && valueRow(say(name), value)),
      ),
    ),
    token && otherSide(prescription, cards, patient, journal),
    events.length > 0 && panel(say("History"), "", h("ol", "history", events)),
    exchanges.length > 0 &&
      panel(
        say("Exchanges"),
        "",
        h(
          "div",
          "rows",
          exchanges.map((entry) => listRow(entry, journal.link("exchanges", entry.seq))),
        ),
      ),
  ];
}

/** @param {Prescription} prescription */
function progress({ status }) {
  const reached = STATES.indexOf(status);
  const states = STATES.map((state, index) =>
    h("li", { class: index <= reached && "reached", "aria-current": index === reached && "step" }, state),
  );
  return reached >= 0 && h("ol", "progress", states);
}

/** @param {string} id */
function dataMatrix(id) {
  const path = `prescriptions/${id}/datamatrix.svg`;
  const image = h("img", { alt: "The DataMatrix code that a pharmacy scans" });
  image.addEventListener("load", () => URL.revokeObjectURL(image.src));
  attempt(async () => {
    image.src = URL.createObjectURL(await getFile(path));
  });
  return h(
    "figure",
    "datamatrix",
    image,
    button(say("Save as SVG"), () => download(path, `${id}.svg`), { tone: "quiet" }),
  );
}

/**
 * Every button stays usable, since a refusal teaches as much as a success. The likely next one stands out.
 * @param {Prescription} prescription
 * @param {Card[]} cards
 * @param {Card | undefined} patient
 * @param {Journal} journal
 */
function otherSide({ id, flow, status, owner }, cards, patient, journal) {
  const party = flow === 162 ? "insurer" : "pharmacy";
  const redeemers = cards.filter((card) => REDEEMERS[party].includes(card.profession_oid.split(".").pop() ?? ""));
  const holder = redeemers.find((card) => card.telematik_id === owner);
  const redeemer = select(
    { "aria-label": `The ${party}'s card`, "data-key": "redeemer" },
    redeemers.map((card) => card.id),
    holder?.id,
  );
  const text = h("input", {
    "aria-label": "The message's text",
    "data-key": "text",
    placeholder: say("Text, if you like"),
  });
  /**
   * @param {string} label
   * @param {() => object} play
   * @param {boolean} [isNext]
   */
  const action = (label, play, isNext) => {
    const send = async () => {
      /** @type {Entry} */
      const entry = await change("POST", `prescriptions/${id}/actions`, play());
      const finding = worstFinding(entry);
      const isRefused = finding?.severity === "error";
      const outcome = entry.dropped ? say("lost its answer") : say("got {}", entry.inner_status ?? entry.status ?? "");
      const open = h("a", { href: journal.link("exchanges", entry.seq) }, say("Open the exchange"));
      toast(
        isRefused || entry.dropped ? "error" : "ok",
        prose(`\`${entry.operation}\` ${outcome}. ${isRefused ? finding.message : ""} `),
        open,
      );
    };
    return button(say(label), send, { key: label, tone: isNext ? "primary" : "" });
  };
  /** @param {string} action */
  const asRedeemer = (action) => () => ({ action, card: redeemer.value });
  const message = () => ({ action: "message", text: text.value || undefined });
  return panel(
    say("Play the other side"),
    say("Each button sends a real request through the VAU."),
    h(
      "div",
      "parties",
      h("strong", "", say(party === "insurer" ? "Insurer" : "Pharmacy")),
      h(
        "div",
        "controls",
        redeemer,
        action("Accept", asRedeemer("accept"), status === "ready"),
        action("Dispense", asRedeemer("dispense")),
        action("Close", asRedeemer("close"), status === "in-progress"),
        action("Give back", asRedeemer("reject")),
        action("Abort", asRedeemer("abort")),
      ),
      patient && [
        h("strong", "", "Patient"),
        h(
          "div",
          "controls",
          action("Delete in the app", () => ({ action: "abort", card: patient.id })),
        ),
      ],
      h("strong", "", say("Message")),
      h(
        "div",
        "controls",
        text,
        patient && action("Order as the patient", () => ({ ...message(), card: patient.id, to: redeemer.value })),
        action(`Reply as the ${party}`, () => ({ ...message(), card: redeemer.value })),
      ),
    ),
  );
}

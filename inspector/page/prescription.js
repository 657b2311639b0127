// One prescription: its state, its code, its history, and the buttons that play the other side.

import { change, get, getFile } from "./api.js";
import { fill, h, whenChanged } from "./dom.js";
import { dayAndTime, visible } from "./format.js";
import { listRow, worstFinding } from "./rows.js";
import { attempt, button, download, emptyState, panel, pill, prose, select, toast, valueRow } from "./widgets.js";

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
  const render = whenChanged((/** @type {[Prescription, Card[], Entry[]] | null} */ shown) => {
    const advice =
      "Make one to get a signed prescription and its DataMatrix code. Those that your client creates appear here too.";
    fill(element, shown ? content(...shown, journal) : emptyState("No prescription is open", advice));
  });
  return {
    element,
    /** @param {string | undefined} id */
    async show(id) {
      wanted = id;
      if (id === undefined) return render(null);
      const [prescription, known] = await Promise.all([get(`prescriptions/${id}`), cards]);
      const exchanges = journal.entries.filter(({ subject }) => subject === id).slice(-MAX_EXCHANGES);
      if (wanted === id) render([prescription, known, exchanges]);
    },
  };
}

/**
 * @param {Prescription} prescription
 * @param {Card[]} cards
 * @param {Entry[]} exchanges
 * @param {Journal} journal
 */
function content(prescription, cards, exchanges, journal) {
  const { id, flow, medication, kvnr, token, access_code, secret, history } = prescription;
  const patient = cards.find((card) => card.kvnr === kvnr);
  const facts = [
    ["Flow", `${flow}, ${FLOWS[flow] ?? "other"}`],
    ["Patient", kvnr && [patient?.name, kvnr].filter(Boolean).join(", ")],
    ["Paid for until", prescription.accept_date],
    ["Expires", prescription.expiry_date],
    ["Held by", prescription.owner],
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
        facts.map(([name, value]) => value && h("div", "", h("dt", "", name), h("dd", "", visible(value)))),
      ),
    ),
    h(
      "section",
      "panel slip",
      token && dataMatrix(id),
      h(
        "div",
        "",
        progress(prescription),
        values.map(([name, value]) => name && value && valueRow(name, value)),
      ),
    ),
    token && otherSide(prescription, cards, patient, journal),
    events.length > 0 && panel("History", "", h("ol", "history", events)),
    exchanges.length > 0 &&
      panel(
        "Exchanges",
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
    button("Save as SVG", () => download(path, `${id}.svg`), { tone: "quiet" }),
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
    placeholder: "Text, if you like",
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
      const outcome = entry.dropped ? "lost its answer" : `got ${entry.inner_status ?? entry.status}`;
      const open = h("a", { href: journal.link("exchanges", entry.seq) }, "Open the exchange");
      toast(
        isRefused || entry.dropped ? "error" : "ok",
        prose(`\`${entry.operation}\` ${outcome}. ${isRefused ? finding.message : ""} `),
        open,
      );
    };
    return button(label, send, { key: label, tone: isNext ? "primary" : "" });
  };
  /** @param {string} action */
  const asRedeemer = (action) => () => ({ action, card: redeemer.value });
  const message = () => ({ action: "message", text: text.value || undefined });
  return panel(
    "Play the other side",
    "Each button sends a real request through the VAU.",
    h(
      "div",
      "parties",
      h("strong", "", party === "insurer" ? "Insurer" : "Pharmacy"),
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
      h("strong", "", "Message"),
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

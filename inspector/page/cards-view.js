// The virtual cards: in and out of the terminal, revoked, and what happens at the PIN pad.

import { change, get } from "./api.js";
import { fill, h, whenChanged } from "./dom.js";
import { visible } from "./format.js";
import { icon } from "./icons.js";
import { attempt, button, copyButton, download, labelled, pill, select } from "./widgets.js";

const TYPES = { "SMC-B": "SMC-B", HBA: "HBA", EGK: "eGK" };
const ABOUT =
  "An institution logs in with its SMC-B, a doctor or pharmacist signs with an HBA, and a patient has an eGK. No PIN crosses the wire, so you say what its holder types.";
const PIN_STATES = ["unlocked", "locked", "blocked", "transport"];
/** @type {[string, string][]} */
const PIN_ENTRIES = [
  ["correct", "right"],
  ["wrong", "wrong"],
  ["cancel", "cancelled"],
  ["timeout", "timed out"],
  ["new-pin-differs", "new PIN differs"],
  ["new-pin-too-short", "new PIN too short"],
];

/** @returns {View} */
export function cardsView() {
  const tiles = h("div", "tiles");
  const render = whenChanged((/** @type {Card[]} */ cards) => fill(tiles, cards.map(tile)));
  const content = h("div", "page-content", h("p", "remark", ABOUT), tiles);
  return { element: h("div", "page", content), refresh: async () => render(await get("cards")) };
}

/** @param {Card} card */
function tile(card) {
  const path = `cards/${encodeURIComponent(card.id)}`;
  const number = card.kvnr ?? card.telematik_id ?? "";
  /** @param {"state" | "entry"} part @param {string} [only] */
  const pin = (part, only) => ({
    "data-key": `${card.id} ${part} ${only ?? ""}`,
    /** @param {{ target: HTMLSelectElement }} event */
    onchange: ({ target }) => attempt(() => change("PATCH", `${path}/pin`, { only, [part]: target.value })),
  });
  const revoke = () =>
    confirm(`Revoke ${card.id}? Only a reset of the sandbox undoes it.`) && change("POST", `${path}/revoke`);
  const remove = () =>
    confirm(`Remove ${card.id}? Only a reset of the sandbox brings it back.`) && change("DELETE", path);
  /** @type {[string | undefined, Pin][]} */
  const pins = card.qes_pin
    ? [
        ["PIN.CH", card.pin],
        ["PIN.QES", card.qes_pin],
      ]
    : [[undefined, card.pin]];
  const move = card.inserted ? "eject" : "insert";
  return h(
    "section",
    { class: `tile card ${card.type.toLowerCase()} ${card.inserted ? "" : "ejected"}`, "aria-label": card.id },
    h(
      "header",
      "",
      h("span", { class: "card-face", "aria-hidden": "true" }, TYPES[card.type]),
      h("div", "card-names", h("h3", "clip", card.id), h("p", { class: "clip", title: card.name }, visible(card.name))),
    ),
    h(
      "dl",
      "card-facts",
      h(
        "dt",
        "",
        card.kvnr ? "KVNR" : "Telematik-ID",
        card.revoked && pill("error", "revoked"),
        !card.inserted && pill("warning", "ejected"),
      ),
      h(
        "dd",
        "",
        h("span", { class: "clip", title: number }, number),
        copyButton("the number", () => number),
      ),
      h("dt", "", "Handle"),
      h(
        "dd",
        "",
        h("span", "clip", card.handle),
        copyButton("the handle", () => card.handle),
      ),
    ),
    pins.map(([name, { state, entry, tries_left }]) =>
      h(
        "div",
        "controls",
        labelled(`${name ?? "PIN"} (${tries_left} left)`, select(pin("state", name), PIN_STATES, state)),
        labelled(`${name ?? "PIN"} entry`, select(pin("entry", name), PIN_ENTRIES, entry)),
      ),
    ),
    h(
      "footer",
      "controls",
      button(card.inserted ? "Eject" : "Insert", () => change("POST", `${path}/${move}`), {
        key: `${card.id} move`,
        tone: card.inserted ? "" : "primary",
      }),
      button("Revoke", revoke, { tone: "danger", disabled: card.revoked }),
      button("Remove", remove, { tone: "danger" }),
      button([icon("download"), "Key"], () => download(`${path}/aut.pem`, `${card.id}-aut.pem`), {
        tone: "quiet",
        title: "The authentication certificate and its key, in PEM",
      }),
    ),
  );
}

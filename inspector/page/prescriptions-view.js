// The sandbox's prescriptions, and a form to make one.

import { change, get } from "./api.js";
import { fill, h, whenChanged } from "./dom.js";
import { count, visible } from "./format.js";
import { icon } from "./icons.js";
import { say } from "./language.js";
import { FLOWS, prescriptionPane, statePill } from "./prescription.js";
import { VirtualList } from "./virtual-list.js";
import { attempt, form, labelled, select } from "./widgets.js";

/** @type {[string, string][]} */
const TEMPLATES = [
  ["", "by PZN"],
  ["ingredient", "by ingredient"],
  ["compounding", "compounded"],
  ["free-text", "free text"],
];

/**
 * @param {Journal} journal
 * @returns {View}
 */
export function prescriptionsView(journal) {
  let chosen = "";
  const cards = get("cards");
  const pane = prescriptionPane(journal, cards);
  const maker = h("div", "maker");
  const summary = h("div", "list-summary");
  const list = new VirtualList("Prescriptions", row, (prescription) => location.replace(link(prescription)));
  const mark = () => {
    const item = list.items.find(({ id }) => id === chosen);
    list.select(item, item?.id !== list.selected?.id);
  };
  const render = whenChanged((/** @type {Prescription[]} */ all) => {
    list.show([...all].sort((one, other) => Date.parse(other.created) - Date.parse(one.created)));
    summary.textContent = count(all.length, "prescription");
    mark();
  });
  attempt(async () => fill(maker, makerForm(await cards)));

  return {
    element: h("div", "split prescriptions", h("div", "master", maker, list.element, summary), pane.element),
    show(item) {
      chosen = item;
      mark();
    },
    async refresh() {
      render(await get("prescriptions"));
      if (chosen === "" && list.items.length > 0) location.replace(link(list.items[0]));
      else await pane.show(list.selected?.id);
    },
  };
}

/** @param {Prescription} prescription */
function link({ id }) {
  return `#/prescriptions/${id}`;
}

/** @param {Prescription} prescription */
function row(prescription) {
  const { id, medication, kvnr } = prescription;
  return h(
    "a",
    { class: "row two", id: `prescription-${id}`, href: link(prescription) },
    h("strong", "clip", visible(medication ?? say("No medication"))),
    h("span", "row-end", statePill(prescription)),
    h("span", "row-about", id),
    h("span", "row-seq", kvnr),
  );
}

/** @param {Card[]} cards */
function makerForm(cards) {
  const patients = cards.filter(({ type }) => type === "EGK").map(({ id }) => id);
  /** @type {[string, string][]} */
  const flows = Object.entries(FLOWS).map(([flow, name]) => [flow, `${flow} ${say(name)}`]);
  /** @param {Record<string, string>} values */
  const make = async ({ flow, ...values }) => {
    location.hash = link(await change("POST", "prescriptions", { ...values, flow: Number(flow) || undefined }));
  };
  return form(
    "",
    make,
    labelled("Patient", select({ name: "patient" }, patients)),
    labelled(say("Flow"), select({ name: "flow" }, [["", say("as insured")], ...flows])),
    labelled(
      say("Medication"),
      select(
        { name: "kind" },
        TEMPLATES.map(([kind, name]) => [kind, say(name)]),
      ),
    ),
    h("button", "button primary", icon("plus"), say("New prescription")),
  );
}

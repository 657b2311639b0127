// The faults that are armed, and the catalogue to arm them from.

import { change, get } from "./api.js";
import { fill, h, whenChanged } from "./dom.js";
import { count, SERVICES } from "./format.js";
import { icon } from "./icons.js";
import { attempt, button, form, labelled, panel, pill, prose, select } from "./widgets.js";

const KINDS = {
  requests: "Without a number, it hits every request.",
  change: "It changes the sandbox for good.",
  standing: "It stands until it is removed.",
};
const NUMBERS = ["times", "status", "delay_ms"];

/** @typedef {{ operations: Record<Service, string[]>, cards: Card[] }} Targets */

/** @returns {View} */
export function faultsView() {
  const armed = h("div", "");
  const catalogue = h("div", "catalogue");
  const search = h("input", { type: "search", placeholder: "Search  /", "aria-label": "Search the faults" });
  search.addEventListener("input", () => {
    for (const item of catalogue.querySelectorAll("details")) {
      item.hidden = !item.textContent?.toLowerCase().includes(search.value.trim().toLowerCase());
    }
  });
  attempt(async () => {
    const [faults, operations, cards] = await Promise.all(
      ["catalogue/faults", "catalogue/operations", "cards"].map(get),
    );
    fill(
      catalogue,
      faults.map((/** @type {FaultInfo} */ info) => catalogueItem(info, { operations, cards })),
    );
  });
  const render = whenChanged((/** @type {ArmedFault[]} */ faults) =>
    fill(
      armed,
      faults.length === 0 && h("p", "nothing", "None. The TI behaves."),
      faults.map(armedItem),
      faults.length > 1 && button("Remove all", () => change("DELETE", "faults")),
    ),
  );
  const content = h(
    "div",
    "page-content faults",
    panel(
      "Catalogue",
      "What goes wrong in the real TI, on request. Open one to see what a good client does then.",
      search,
      catalogue,
    ),
    panel("Armed", "", armed),
  );
  return { element: h("div", "page", content), refresh: async () => render(await get("faults")) };
}

/** @param {ArmedFault} armed */
function armedItem({ id, fault, times, fired, operation, card, variant, status, delay_ms }) {
  const scope = [
    variant,
    status && `status ${status}`,
    delay_ms && `${delay_ms} ms`,
    operation && `on ${operation}`,
    card && `for ${card}`,
  ];
  const state = times === null ? `fired ${count(fired, "time")}` : `fired ${fired} of ${times}`;
  return h(
    "div",
    { class: "armed", role: "group", "aria-label": `Armed: ${fault}` },
    h("strong", "", icon("fault"), fault),
    h("p", "", pill(fired > 0 ? "fault" : "", state), " ", scope.filter(Boolean).join(", ")),
    button("Remove", () => change("DELETE", `faults/${id}`), { key: `remove ${id}`, tone: "quiet" }),
  );
}

/**
 * @param {FaultInfo} info
 * @param {Targets} targets
 */
function catalogueItem(info, targets) {
  const item = h(
    "details",
    { "data-fault": info.fault },
    h("summary", "", icon("next"), h("strong", "", info.fault), h("span", "", prose(info.effect))),
  );
  item.addEventListener("toggle", () => item.append(armingForm(info, targets)), { once: true });
  return item;
}

/**
 * @param {FaultInfo} info
 * @param {Targets} targets
 */
function armingForm({ fault, kind, variants, right_behaviour }, { operations, cards }) {
  /** @param {Record<string, string>} values */
  const arm = (values) => {
    const members = Object.entries(values).map(([name, value]) => [
      name,
      NUMBERS.includes(name) ? Number(value) : value,
    ]);
    return change("POST", "faults", { fault, ...Object.fromEntries(members) });
  };
  /**
   * @param {string} name
   * @param {number} value
   */
  const number = (name, value) => h("input", { type: "number", name, value, min: 1, placeholder: "no end" });
  const operation = select({ name: "operation" }, [["", "any"]]);
  for (const [service, label] of Object.entries(SERVICES)) {
    const names = operations[/** @type {Service} */ (service)];
    if (names)
      operation.append(
        h(
          "optgroup",
          { label },
          names.map((name) => h("option", {}, name)),
        ),
      );
  }
  return form(
    "arming",
    arm,
    h("p", "", h("strong", "", "A good client: "), prose(right_behaviour)),
    h(
      "div",
      "controls",
      kind === "requests" && labelled("Times", number("times", 1)),
      fault === "status" && labelled("Status", number("status", 503)),
      fault === "delay" && labelled("Milliseconds", number("delay_ms", 3000)),
      variants.length > 0 && labelled("Variant", select({ name: "variant" }, variants)),
      kind === "requests" && labelled("Operation", operation),
      labelled("Card", select({ name: "card" }, [["", "any"], ...cards.map(({ id }) => id)])),
      h("button", "button primary", "Arm"),
      h("span", "remark", KINDS[kind]),
    ),
  );
}

// Search and filters for the list of exchanges. They stay as they are while other views are visited.

import { h } from "./dom.js";
import { SERVICES } from "./format.js";
import { say } from "./language.js";
import { select } from "./widgets.js";

/** @type {Record<string, (entry: Entry) => boolean>} */
const OUTCOMES = {
  "Any outcome": () => true,
  Findings: (entry) => entry.findings.length > 0,
  Refused: (entry) => entry.findings.some(({ severity }) => severity === "error"),
  Faults: (entry) => entry.faults !== undefined,
};

const chosen = { search: "", service: "", outcome: "Any outcome" };

/** @type {WeakMap<Entry, string>} */
const searchTexts = new WeakMap();

/** @param {() => void} onChange */
export function filterBar(onChange) {
  /** @param {keyof typeof chosen} name */
  const bound = (name) => ({
    name,
    /** @param {{ target: HTMLInputElement }} event */
    oninput({ target }) {
      chosen[name] = target.value;
      onChange();
    },
  });
  const search = { type: "search", placeholder: say("Search  /"), "aria-label": "Search", value: chosen.search };
  return h(
    "div",
    { class: "toolbar", role: "search" },
    h("input", { ...bound("search"), ...search }),
    select(
      { ...bound("service"), "aria-label": "Service" },
      [["", say("All services")], ...Object.entries(SERVICES)],
      chosen.service,
    ),
    select(
      { ...bound("outcome"), "aria-label": "Outcome" },
      Object.keys(OUTCOMES).map((name) => [name, say(name)]),
      chosen.outcome,
    ),
  );
}

/**
 * The entries that pass the filters and hold every word of the search.
 * @param {Entry[]} entries
 */
export function filtered(entries) {
  const words = chosen.search.toLowerCase().split(/\s+/).filter(Boolean);
  return entries.filter(
    (entry) =>
      (chosen.service === "" || entry.service === chosen.service) &&
      OUTCOMES[chosen.outcome](entry) &&
      words.every((word) => searchText(entry).includes(word)),
  );
}

/** @param {Entry} entry */
function searchText(entry) {
  let text = searchTexts.get(entry);
  if (text === undefined) {
    const { seq, service, operation, request, status, inner_status, code, card, subject, faults, notes } = entry;
    const findings = entry.findings.map(({ id, message }) => `${id} ${message}`);
    const parts = [
      `#${seq}`,
      service,
      operation,
      request,
      status,
      inner_status,
      code,
      card,
      subject,
      `origin:${entry.origin}`,
    ];
    text = [...parts, faults, notes, findings].join(" ").toLowerCase();
    searchTexts.set(entry, text);
  }
  return text;
}

// The exchanges as a list or a sequence diagram, beside the one that is open.

import { detailPane } from "./detail.js";
import { fill, h } from "./dom.js";
import { filterBar, filtered } from "./filter.js";
import { count } from "./format.js";
import { language, say } from "./language.js";
import { arrowRow, laneHeads, lanesFor, listRow, worstFinding } from "./rows.js";
import { VirtualList } from "./virtual-list.js";
import { emptyState } from "./widgets.js";

/**
 * @param {"exchanges" | "sequence"} name
 * @param {Journal} journal
 * @param {() => HTMLElement} whenEmpty What to say while there are no exchanges.
 * @returns {View}
 */
export function exchangesView(name, journal, whenEmpty) {
  const isDiagram = name === "sequence";
  /** @type {Entry[] | undefined} */
  let listed;
  let lanes = lanesFor([]);
  /** @type {number | undefined} */
  let chosen;

  /** @param {Entry} entry */
  const link = (entry) => journal.link(name, entry.seq);
  const list = new VirtualList(
    "Exchanges",
    (/** @type {Entry} */ entry) => (isDiagram ? arrowRow(entry, lanes, link(entry)) : listRow(entry, link(entry))),
    (entry) => {
      history.replaceState(null, "", link(entry));
      show(String(entry.seq));
    },
  );
  const heads = h("div", "");
  const summary = h("div", "list-summary");
  const detail = detailPane(journal);
  const master = h("div", "master", filterBar(filter), heads, list.element, summary);

  function filter() {
    const all = journal.entries;
    const shown = filtered(all);
    const worst = all.map((entry) => worstFinding(entry)?.severity);
    const refused = worst.filter((severity) => severity === "error").length;
    const warned = worst.filter((severity) => severity === "warning").length;
    const share = shown.length < all.length ? say("{} of ", shown.length.toLocaleString(language)) : "";
    fill(
      summary,
      h("span", "", share + count(all.length, "exchange")),
      refused > 0 && h("span", "error", say("{} refused", refused.toLocaleString(language))),
      warned > 0 && h("span", "warning", say("{} with warnings", warned.toLocaleString(language))),
    );
    // Last, since the summary takes its room from the list, which would then no longer be at its end.
    list.show(shown, true);
  }

  function refresh() {
    if (listed === journal.entries) return;
    const wasEmpty = !listed?.length;
    listed = journal.entries;
    if (isDiagram) drawLanes(lanesFor(listed));
    filter();
    if (chosen === undefined && (wasEmpty || listed.length === 0)) invite();
  }

  /** @param {Service[]} wanted */
  function drawLanes(wanted) {
    // Rows that exist were drawn for the old lanes.
    if (wanted.length !== lanes.length) list.show([]);
    lanes = wanted;
    master.style.setProperty("--lanes", String(lanes.length + 1));
    fill(heads, laneHeads(lanes));
  }

  function invite() {
    const advice =
      "Each one opens layer by layer, down to what the VAU hides. Move with `↑` and `↓`, and search with `/`.";
    detail.say(journal.entries.length > 0 ? emptyState(say("Choose an exchange"), say(advice)) : whenEmpty());
  }

  /** @param {string} item */
  function show(item) {
    refresh();
    chosen = item === "latest" ? journal.entries.at(-1)?.seq : Number(item) || undefined;
    list.select(journal.entries.find(({ seq }) => seq === chosen));
    if (chosen === undefined) invite();
    else detail.open(chosen);
  }

  return { element: h("div", `split ${name}`, master, detail.element), show, refresh };
}

// The page as an HTML report: the verdicts of some runs, and each run's exchanges.

import { fill, h } from "./dom.js";
import { exchangesView } from "./exchanges-view.js";
import { count, visible } from "./format.js";
import { recordedJournal } from "./journal.js";
import { listRow } from "./rows.js";
import { route, Shell } from "./shell.js";
import { emptyState, pill, select } from "./widgets.js";

const VERDICTS = /** @type {const} */ ([
  ["failed", "error"],
  ["passed", "ok"],
  ["skipped", ""],
]);
/** How many exchanges with findings the overview lists under a failed run. */
const MAX_SUSPECTS = 5;

/** @type {RunReport} */
const report = JSON.parse(document.getElementById("report")?.textContent ?? "");
const journals = report.runs.map((run, index) => recordedJournal(run, index + 1));
const shell = new Shell();

/** @returns {View} */
function resultsView() {
  const groups = VERDICTS.map(([verdict, tone]) => ({
    verdict,
    tone,
    runs: report.runs.filter((run) => run.verdict === verdict),
  }));
  const tally = groups.map(({ verdict, tone, runs }) => runs.length > 0 && pill(tone, `${runs.length} ${verdict}`));
  const results = groups.map(({ tone, runs }) => runs.map((run) => result(run, tone)));
  const head = h("header", "results-head", h("h1", "", visible(report.title)), tally);
  return { element: h("div", "page", h("div", "page-content results", head, h("div", "panel", results))) };
}

/**
 * @param {Run} run
 * @param {string} tone
 */
function result(run, tone) {
  const journal = journals[report.runs.indexOf(run)];
  const suspects = run.entries
    .filter((entry) => run.verdict === "failed" && entry.findings.length > 0)
    .slice(-MAX_SUSPECTS);
  const link = h("a", { href: journal.link("exchanges") }, count(run.entries.length, "exchange"));
  return h(
    "section",
    "result",
    h("header", "", pill(tone, run.verdict), h("h2", "", visible(run.name)), run.entries.length > 0 && link),
    run.messages.map((message) => h("pre", "raw", visible(message))),
    suspects.length > 0 &&
      h(
        "div",
        "rows",
        suspects.map((entry) => listRow(entry, journal.link("exchanges", entry.seq))),
      ),
  );
}

function show() {
  const { name: asked, item, query } = route();
  const firstFailed = Math.max(
    0,
    report.runs.findIndex(({ verdict }) => verdict === "failed"),
  );
  const named = Number(query.get("run")) - 1;
  const index = journals[named] ? named : firstFailed;
  const journal = journals[index];
  const name = journal && (asked === "exchanges" || asked === "sequence") ? asked : "results";

  const tabs = [{ name: "results", label: "Results", href: "#/results" }];
  if (journal) {
    tabs.push({ name: "exchanges", label: "Exchanges", href: journal.link("exchanges") });
    tabs.push({ name: "sequence", label: "Sequence", href: journal.link("sequence") });
  }
  shell.showTabs(tabs, name);
  if (name === "results") {
    fill(shell.status);
    return shell.show(name, resultsView);
  }
  /** @param {{ target: HTMLSelectElement }} event */
  const onchange = ({ target }) => location.assign(journals[Number(target.value)].link(name));
  /** @type {[string, string][]} */
  const runs = report.runs.map((run, place) => [String(place), `${visible(run.name)} (${run.verdict})`]);
  fill(shell.status, select({ "aria-label": "Run", "data-key": "run", onchange }, runs, String(index)));
  const whenEmpty = () => emptyState("No exchanges", "None were recorded for this run.");
  shell.show(`${name} ${index}`, () => exchangesView(name, journal, whenEmpty), item);
}

document.title = `${report.title} · mock-ti`;
addEventListener("hashchange", show);
show();

// A learner's exercises, ticked off from the journal.

import { fill, h, whenChanged } from "./dom.js";
import { progressOf } from "./exercises.js";
import { findingBox } from "./findings.js";
import { visible } from "./format.js";
import { icon } from "./icons.js";
import { language, say } from "./language.js";
import { statusPill } from "./rows.js";
import { addresses } from "./sandbox-view.js";
import { attempt, panel, pill, prose, valueRow } from "./widgets.js";

/** @typedef {import("./exercises.js").Progress} Progress */

const TONES = { done: "ok", failed: "error", open: "" };

/** @param {Progress["state"]} state */
export function statePill(state) {
  return pill(TONES[state], state !== "open" && icon(state === "done" ? "check" : "error"), say(state));
}

/**
 * @param {Journal} journal
 * @param {Info} info
 * @returns {View}
 */
export function exercisesView(journal, info) {
  const list = h("div", "exercises");
  const score = h("span", "remark");
  // Each is drawn on its own, so that a new request does not close the hints of another.
  const draws = progressOf([]).map((_, index) => {
    const section = list.appendChild(h("section", "panel exercise"));
    return whenChanged((/** @type {Progress} */ progress) => {
      section.setAttribute("aria-label", progress.exercise.title[language]);
      fill(section, content(progress, index, journal));
    });
  });
  const advice =
    "Write a client in any language. Only its requests tick off an exercise. Lessons and the buttons of this page do not.";
  const help = panel(
    say("If you are stuck"),
    say("The first lesson shows a correct request for every exercise, layer by layer."),
    h(
      "div",
      "controls",
      h("a", { href: "#/tour/lessons" }, say("All lessons")),
      info.sandbox === "default" && h("a", { href: "#/class" }, say("For trainers: the class")),
    ),
  );
  const page = h(
    "div",
    "page-content course with-aside",
    h("header", "", h("h1", "", say("Write your own client"), " ", score), h("p", "remark", say(advice))),
    list,
    h("aside", "", addresses(info), help),
  );
  return {
    element: h("div", "page", page),
    refresh() {
      const all = progressOf(journal.entries);
      for (const [index, progress] of all.entries()) draws[index](progress);
      score.textContent = say("{} of {} done", all.filter(({ state }) => state === "done").length, all.length);
    },
  };
}

/**
 * @param {Progress} progress
 * @param {number} index
 * @param {Journal} journal
 */
function content({ exercise, state, entry }, index, journal) {
  const isDone = state === "done";
  const link =
    entry && h("a", { href: journal.link("exchanges", entry.seq) }, visible(`#${entry.seq} ${entry.operation}`));
  return [
    h(
      "header",
      "",
      h("h2", "", `${index + 1}. ${exercise.title[language]}`),
      entry && h("span", "remark", !isDone && `${say("Last attempt")}: `, link, " ", statusPill(entry)),
      statePill(state),
    ),
    !isDone && h("p", "", prose(exercise.task[language])),
    entry?.findings.map((finding) => findingBox(finding)),
    entry && hints(entry, journal),
  ];
}

/**
 * @param {Entry} entry
 * @param {Journal} journal
 */
function hints({ seq }, journal) {
  const values = h("div", "");
  const load = async () => {
    const groups = (await journal.detail(seq)).layers.flatMap(({ title, fields = [] }) => {
      const rows = fields.filter(({ derived }) => derived).map(({ name, value }) => valueRow(say(name), value));
      return rows.length > 0 ? [h("h4", "", visible(say(title))), rows] : [];
    });
    const advice = "Compare them with your own. The first value that differs shows where the mistake is.";
    fill(values, h("p", "remark", say(groups.length > 0 ? advice : "This exchange has no values in between.")), groups);
  };
  const summary = h("summary", "", icon("next"), say("Hint: the values in between"));
  return h("details", { class: "hints", ontoggle: () => values.hasChildNodes() || attempt(load) }, summary, values);
}

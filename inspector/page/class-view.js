// The trainer's page: each learner's progress in the exercises. It needs the admin token.

import { adminOf, get, Problem, pageOf } from "./api.js";
import { fill, h, whenChanged } from "./dom.js";
import { EXERCISES, progressOf } from "./exercises.js";
import { statePill } from "./exercises-view.js";
import { timeOfDay } from "./format.js";
import { LiveJournal } from "./journal.js";
import { language, say } from "./language.js";
import { worstFinding } from "./rows.js";
import { emptyState } from "./widgets.js";

/** @typedef {{ id: string, number: number, progress: import("./exercises.js").Progress[], last?: string }} Learner */

/** The names that `serve --class` gives. Their end is secret, so the page shows the number only. */
const LEARNER = /^learner-(\d+)-[0-9a-f]{12}$/;

/** @returns {View} */
export function classView() {
  const element = h("div", "page");
  /** @type {Map<string, LiveJournal>} */
  const journals = new Map();
  let isRefused = false;

  const render = whenChanged((/** @type {Learner[]} */ learners) => {
    const advice = "`mock-ti serve --class 15` makes a sandbox and a link for each of 15 learners.";
    fill(element, learners.length > 0 ? overview(learners) : emptyState(say("There is no class"), say(advice)));
  });

  /**
   * @param {{ id: string }} sandbox
   * @returns {Promise<Learner>}
   */
  async function load({ id }) {
    const journal = journals.get(id) ?? new LiveJournal(adminOf(id));
    journals.set(id, journal);
    await journal.update();
    const own = journal.entries.filter(({ origin }) => origin === "client");
    return { id, number: Number(LEARNER.exec(id)?.[1]), progress: progressOf(own), last: own.at(-1)?.real_time };
  }

  return {
    element,
    async refresh() {
      if (isRefused) return;
      try {
        /** @type {{ id: string }[]} */
        const sandboxes = await get("sandboxes");
        const learners = await Promise.all(sandboxes.filter(({ id }) => LEARNER.test(id)).map(load));
        render(learners.sort((one, other) => one.number - other.number));
      } catch (error) {
        isRefused = error instanceof Problem && error.status === 403;
        if (!isRefused) throw error;
        fill(element, emptyState(say("This page is for the trainer"), say("It needs the server's admin token.")));
      }
    },
  };
}

/** @param {Learner[]} learners */
function overview(learners) {
  const heads = EXERCISES.map(({ title }, index) => {
    const done = learners.filter(({ progress }) => progress[index].state === "done").length;
    return h("th", { scope: "col" }, title[language], h("p", "remark", say("{} of {} done", done, learners.length)));
  });
  const rows = learners.map(({ id, number, progress, last }) =>
    h(
      "tr",
      "",
      h("th", { scope: "row" }, h("a", { href: pageOf(id, "exercises") }, say("Learner {}", number))),
      progress.map(({ state, entry }) =>
        h("td", "", statePill(state), state === "failed" && entry && h("p", "remark", worstFinding(entry)?.id)),
      ),
      h("td", "remark", last && timeOfDay(last)),
    ),
  );
  const head = h("tr", "", h("td", ""), heads, h("th", { scope: "col" }, say("Last request")));
  const table = h("table", "class", h("thead", "", head), h("tbody", "", rows));
  return h("div", "page-content course", h("h1", "", say("The class")), h("div", "panel", table));
}

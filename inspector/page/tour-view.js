// The guided tour: a lesson's notes beside the exchanges that it made.

import { get } from "./api.js";
import { detailPane } from "./detail.js";
import { fill, h, isShortcut, whenChanged } from "./dom.js";
import { icon } from "./icons.js";
import { arrowRow, laneHeads, lanesFor } from "./rows.js";
import { recall, remember } from "./storage.js";
import { button, emptyState, prose, segments } from "./widgets.js";

const WORDS = {
  en: {
    step: "Step",
    of: "of",
    what: "Who sends what",
    protection: "What protects it",
    why: "Why",
    back: "Back",
    next: "Next",
    silent: "Nothing crosses the wire in this step",
  },
  de: {
    step: "Schritt",
    of: "von",
    what: "Wer sendet was",
    protection: "Was es schützt",
    why: "Warum",
    back: "Zurück",
    next: "Weiter",
    silent: "In diesem Schritt wird nichts gesendet",
  },
};
const PARTS = /** @type {const} */ (["what", "protection", "why"]);

/** @typedef {{ step: TourStep, exchange?: TourExchange }} Stop */

/**
 * @param {Journal} journal
 * @returns {View}
 */
export function tourView(journal) {
  /** @type {Tour | null} */
  let tour = null;
  /** @type {Stop[]} */
  let stops = [];
  let wanted = 0;
  /** @type {Language} */
  let language = (recall("language") ?? navigator.language).startsWith("de") ? "de" : "en";
  const guide = h("div", "master guide");
  const detail = detailPane(journal);
  const element = h("div", "split tour", guide, detail.element);

  const position = () => Math.min(wanted, stops.length - 1);
  /** @param {number} index */
  const link = (index) => `#/tour/${index + 1}`;
  /** @param {number} steps */
  const go = (steps) => stops[position() + steps] && location.replace(link(position() + steps));

  const openExchange = whenChanged((/** @type {[number | undefined, string, string]} */ [seq, title, advice]) => {
    if (seq === undefined) detail.say(emptyState(title, advice));
    else detail.open(seq);
  });

  function draw() {
    const stop = stops[position()];
    element.classList.toggle("no-tour", !stop);
    if (!tour || !stop) {
      return openExchange([
        undefined,
        "No tour yet",
        "`mock-ti demo --url <this sandbox>` plays a lesson here, and this view explains it.",
      ]);
    }
    const words = WORDS[language];
    const number = tour.steps.indexOf(stop.step);
    const languages = segments(
      [
        ["en", "EN"],
        ["de", "DE"],
      ],
      language,
      (chosen) => {
        language = chosen;
        remember("language", chosen);
        draw();
      },
    );
    const marks = tour.steps.map((step, index) => {
      const href = link(stops.findIndex((other) => other.step === step));
      return h("a", {
        href,
        class: index <= number && "reached",
        "aria-label": `${words.step} ${index + 1}: ${step.action}`,
        title: step.action,
      });
    });
    const explanation = stop.exchange?.explanation;
    guide.lang = language;
    fill(
      guide,
      h("header", "", h("h1", "", tour.title[language]), languages, h("nav", "marks", marks)),
      h(
        "div",
        "guide-text",
        h(
          "p",
          "eyebrow",
          `${words.step} ${number + 1} ${words.of} ${tour.steps.length}`,
          h("code", "clip", stop.step.action),
        ),
        stop.step.note?.[language].split(/\n\s*/).map((paragraph) => paragraph && h("p", "lead", prose(paragraph))),
        explanation &&
          h(
            "dl",
            "explanation",
            PARTS.map((part) => [h("dt", "", words[part]), h("dd", "", prose(explanation[part][language]))]),
          ),
      ),
      diagram(stop),
      h(
        "footer",
        "",
        button([icon("back"), words.back], () => go(-1), { key: "back", disabled: position() === 0 }),
        h("span", "remark", `${position() + 1} / ${stops.length}`),
        button([words.next, icon("next")], () => go(1), {
          key: "next",
          tone: "primary",
          disabled: position() === stops.length - 1,
        }),
      ),
    );
    guide.querySelector(".arrows[aria-current]")?.scrollIntoView({ block: "center" });
    openExchange(stop.exchange ? [stop.exchange.seq, "", ""] : [undefined, words.silent, `\`${stop.step.action}\``]);
  }

  /** @param {Stop} current */
  function diagram(current) {
    const known = new Map(journal.entries.map((entry) => [entry.seq, entry]));
    const entries = current.step.exchanges.flatMap(({ seq }) => known.get(seq) ?? []);
    const lanes = lanesFor(entries);
    const rows = entries.map((entry) => {
      const index = stops.findIndex((stop) => stop.exchange?.seq === entry.seq);
      const row = arrowRow(entry, lanes, index < 0 ? journal.link("exchanges", entry.seq) : link(index));
      if (entry.seq === current.exchange?.seq) row.setAttribute("aria-current", "step");
      return row;
    });
    const figure = h("div", "diagram", laneHeads(lanes), h("div", "diagram-rows", rows));
    figure.style.setProperty("--lanes", String(lanes.length + 1));
    return rows.length > 0 && figure;
  }

  const render = whenChanged((/** @type {[Tour | null, number | undefined]} */ [loaded]) => {
    // Whoever is at the end of a lesson that is being played step by step goes along.
    const follows = stops.length > 0 && position() === stops.length - 1 && loaded?.title.en === tour?.title.en;
    const known = stops.length;
    tour = loaded;
    stops = (tour?.steps ?? []).flatMap(stopsOf);
    if (follows && stops.length > known) location.replace(link(known));
    draw();
  });

  /** @param {KeyboardEvent} event */
  function onKey(event) {
    if (!element.isConnected) removeEventListener("keydown", onKey);
    else if (isShortcut(event) && event.key === "ArrowRight") go(1);
    else if (isShortcut(event) && event.key === "ArrowLeft") go(-1);
  }
  addEventListener("keydown", onKey);

  return {
    element,
    show(item) {
      wanted = Math.max(0, (Number.parseInt(item, 10) || 1) - 1);
      if (tour) draw();
    },
    refresh: async () => render([await get("tour"), journal.entries.at(-1)?.seq]),
  };
}

/**
 * A stop for each exchange that is explained. A step without any stops once, at its last exchange.
 * @param {TourStep} step
 * @returns {Stop[]}
 */
function stopsOf(step) {
  const explained = step.exchanges.filter(({ explanation }) => explanation);
  return (explained.length > 0 ? explained : [step.exchanges.at(-1)]).map((exchange) => ({ step, exchange }));
}

// The guided tour: a lesson's notes beside the exchanges that it made.

import { get } from "./api.js";
import { detailPane } from "./detail.js";
import { fill, h, isShortcut, whenChanged } from "./dom.js";
import { visible } from "./format.js";
import { icon } from "./icons.js";
import { arrowRow, laneHeads, lanesFor } from "./rows.js";
import { route } from "./shell.js";
import { recall, remember } from "./storage.js";
import { cast, WORDS } from "./tour-words.js";
import { button, emptyState, prose, segments } from "./widgets.js";

const PARTS = /** @type {const} */ (["what", "protection", "why"]);

/**
 * The first stop is the introduction, and has no step.
 * @typedef {{ step?: TourStep, exchange?: TourExchange }} Stop
 */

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
  const asked = route().query.get("lang");
  if (asked) remember("language", asked);
  /** @type {Language} */
  let language = (recall("language") ?? navigator.language).startsWith("de") ? "de" : "en";
  const guide = h("div", "master guide");
  const detail = detailPane(journal);
  const element = h("div", "split tour", guide, detail.element);

  const position = () => Math.min(wanted, stops.length - 1);
  /** @param {number} index */
  const link = (index) => `#/tour/${index}`;
  /** @param {number} steps */
  const go = (steps) => stops[position() + steps] && location.replace(link(position() + steps));

  const showBeside = whenChanged((/** @type {number | Language | null} */ subject) => {
    const advice = "`mock-ti demo --url <this sandbox>` plays a lesson here, and this view explains it.";
    if (typeof subject === "number") detail.open(subject);
    else detail.say(subject ? cast(subject) : emptyState("No tour yet", advice));
  });

  const centreArrow = () => guide.querySelector(".arrows[aria-current]")?.scrollIntoView({ block: "center" });
  new ResizeObserver(centreArrow).observe(guide);

  function draw() {
    element.classList.toggle("no-tour", !tour);
    if (!tour) return showBeside(null);
    const stop = stops[position()];
    const words = WORDS[language];
    guide.lang = language;
    fill(
      guide,
      heading(tour, stop),
      h(
        "div",
        { class: "guide-text", tabindex: 0 },
        stop.step ? stepText(tour, stop.step, stop.exchange) : introduction(tour),
      ),
      stop.step && diagram(stop.step, stop.exchange),
      h(
        "footer",
        "",
        button([icon("back"), words.back], () => go(-1), { key: "back", disabled: position() === 0 }),
        h("span", "remark", position() === 0 ? words.keys : `${position()} / ${stops.length - 1}`),
        button([words.next, icon("next")], () => go(1), {
          key: "next",
          tone: "primary",
          disabled: position() === stops.length - 1,
        }),
      ),
    );
    centreArrow();
    showBeside(stop.exchange?.seq ?? language);
  }

  /**
   * @param {Tour} tour
   * @param {Stop} stop
   */
  function heading({ title, steps }, stop) {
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
    const reached = stop.step ? steps.indexOf(stop.step) : -1;
    const marks = steps.map((step, index) =>
      h("a", {
        href: link(firstStopOf(step)),
        class: index <= reached && "reached",
        "aria-label": step.action,
        title: step.action,
      }),
    );
    return h("header", "", h("h1", "", visible(title[language])), languages, h("nav", "marks", marks));
  }

  /** @param {TourStep} step */
  function firstStopOf(step) {
    return stops.findIndex((stop) => stop.step === step);
  }

  /** @param {Tour} tour */
  function introduction({ introduction, steps }) {
    const items = steps.map((step) => h("li", "", h("a", { href: link(firstStopOf(step)) }, visible(step.action))));
    return [paragraphs(introduction), h("ol", "contents", items)];
  }

  /**
   * @param {Tour} tour
   * @param {TourStep} step
   * @param {TourExchange | undefined} exchange
   */
  function stepText({ steps }, step, exchange) {
    const words = WORDS[language];
    const explanation = exchange?.explanation;
    return [
      h("p", "eyebrow", `${words.step} ${steps.indexOf(step) + 1}`, h("span", "remark clip", visible(step.action))),
      step.note && paragraphs(step.note),
      explanation &&
        h(
          "dl",
          "explanation",
          PARTS.map((part) => [h("dt", "", words[part]), h("dd", "", prose(explanation[part][language]))]),
        ),
    ];
  }

  /** @param {Wording} wording */
  function paragraphs(wording) {
    return wording[language].split(/\n\s*/).map((paragraph) => paragraph && h("p", "lead", prose(paragraph)));
  }

  /**
   * @param {TourStep} step
   * @param {TourExchange | undefined} current
   */
  function diagram(step, current) {
    const own = new Set(step.exchanges.map(({ seq }) => seq));
    const entries = journal.entries.filter(({ seq }) => own.has(seq));
    const lanes = lanesFor(entries);
    const rows = entries.map((entry) => {
      const index = stops.findIndex((stop) => stop.exchange?.seq === entry.seq);
      const row = arrowRow(entry, lanes, index < 0 ? journal.link("exchanges", entry.seq) : link(index));
      if (entry.seq === current?.seq) row.setAttribute("aria-current", "step");
      return row;
    });
    const figure = h("div", "diagram", laneHeads(lanes), h("div", "diagram-rows", rows));
    figure.style.setProperty("--lanes", String(lanes.length + 1));
    return rows.length > 0 && figure;
  }

  const render = whenChanged((/** @type {[Tour | null, boolean]} */ [loaded]) => {
    // Whoever is at the end of a lesson that is being played step by step goes along.
    const known = stops.length;
    const follows = position() === known - 1 && tour !== null && loaded?.title.en === tour.title.en;
    tour = loaded;
    stops = [{}, ...(tour?.steps ?? []).flatMap(stopsOf)];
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
      wanted = Math.max(0, Number.parseInt(item, 10) || 0);
      if (tour) draw();
    },
    async refresh() {
      /** @type {Tour | null} */
      const loaded = await get("tour");
      // A step can arrive before its exchanges do, and is drawn again with them.
      const last = loaded?.steps.at(-1)?.exchanges.at(-1)?.seq ?? 0;
      render([loaded, last <= (journal.entries.at(-1)?.seq ?? 0)]);
    },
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

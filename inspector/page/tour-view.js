// The guided tour: a lesson's notes beside the exchanges that it made.

import { get } from "./api.js";
import { detailPane } from "./detail.js";
import { fill, h, isShortcut, whenChanged } from "./dom.js";
import { visible } from "./format.js";
import { icon } from "./icons.js";
import { language, say } from "./language.js";
import { lessonsPage } from "./lessons.js";
import { arrowRow, laneHeads, lanesFor } from "./rows.js";
import { cast, WORDS } from "./tour-words.js";
import { button, prose } from "./widgets.js";

const PARTS = /** @type {const} */ (["what", "protection", "why"]);
const CLIENT_ORDER = /** @type {const} */ (["client", "practice", "app", "pharmacy"]);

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
  let isChoosing = false;
  const guide = h("div", "master guide");
  const detail = detailPane(journal);
  const split = h("div", "split tour", guide, detail.element);
  const lessons = lessonsPage();
  const element = h("div", "either");

  const position = () => Math.min(wanted, stops.length - 1);
  /** @param {number} index */
  const link = (index) => `#/tour/${index}`;
  /** @param {number} steps */
  const go = (steps) => stops[position() + steps] && location.replace(link(position() + steps));

  const showBeside = whenChanged((/** @type {number | null} */ seq) => {
    if (seq === null) detail.say(cast(language));
    else detail.open(seq);
  });

  const centreArrow = () => guide.querySelector(".diagram [aria-current]")?.scrollIntoView({ block: "center" });
  new ResizeObserver(centreArrow).observe(guide);

  function draw() {
    const shown = tour && !isChoosing ? split : lessons;
    if (!shown.parentNode) fill(element, shown);
    if (!tour || isChoosing) return;
    const stop = stops[position()];
    const words = WORDS[language];
    fill(
      guide,
      heading(tour, stop),
      h(
        "div",
        { class: "guide-text", tabindex: 0 },
        stop.step ? stepText(tour, stop.step, stop.exchange) : introduction(tour),
      ),
      stop.step && diagram(tour, stop),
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
    showBeside(stop.exchange?.seq ?? null);
  }

  /**
   * @param {Tour} tour
   * @param {Stop} stop
   */
  function heading({ title, steps }, stop) {
    const others = h("a", { href: "#/tour/lessons" }, say("All lessons"));
    const reached = stop.step ? steps.indexOf(stop.step) : -1;
    const marks = steps.map((step, index) =>
      h("a", {
        href: link(firstStopOf(step)),
        class: index <= reached && "reached",
        "aria-label": titleOf(step),
        title: titleOf(step),
      }),
    );
    return h("header", "", h("h1", "", visible(title[language])), others, h("nav", "marks", marks));
  }

  /** @param {TourStep} step */
  function firstStopOf(step) {
    return stops.findIndex((stop) => stop.step === step);
  }

  /** @param {Tour} tour */
  function introduction({ introduction, steps }) {
    const items = steps.map((step) => h("li", "", h("a", { href: link(firstStopOf(step)) }, titleOf(step))));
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
      h("p", "eyebrow", `${words.step} ${steps.indexOf(step) + 1}`, h("span", "clip", titleOf(step))),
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
   * The whole lesson, with a lane for each of its parties.
   * @param {Tour} tour
   * @param {Stop} current
   */
  function diagram({ steps }, current) {
    const bySeq = new Map(journal.entries.map((entry) => [entry.seq, entry]));
    const entriesOf = (/** @type {TourStep} */ step) => step.exchanges.flatMap(({ seq }) => bySeq.get(seq) ?? []);
    const sending = steps.filter((step) => step.exchanges.length > 0);
    const clients = CLIENT_ORDER.filter((client) => sending.some((step) => (step.party ?? "client") === client));
    const lanes = lanesFor(steps.flatMap(entriesOf));
    const rows = steps.flatMap((step) => [
      h(
        "p",
        { class: "diagram-step clip", "aria-current": step === current.step && !current.exchange && "step" },
        titleOf(step),
      ),
      entriesOf(step).map((entry) => {
        const index = stops.findIndex((stop) => stop.exchange?.seq === entry.seq);
        const href = index < 0 ? journal.link("exchanges", entry.seq) : link(index);
        const row = arrowRow(entry, lanes, href, clients.indexOf(step.party ?? "client"), clients.length);
        if (entry.seq === current.exchange?.seq) row.setAttribute("aria-current", "step");
        return row;
      }),
    ]);
    const figure = h("div", "diagram", laneHeads(lanes, clients), h("div", "diagram-rows", rows));
    figure.style.setProperty("--lanes", String(lanes.length + clients.length));
    return sending.length > 0 && figure;
  }

  const render = whenChanged((/** @type {[Tour | null, boolean]} */ [loaded]) => {
    // Whoever is at the end of a lesson that is being played step by step goes along.
    const known = stops.length;
    const follows = !isChoosing && position() === known - 1 && tour !== null && loaded?.title.en === tour.title.en;
    tour = loaded;
    stops = [{}, ...(tour?.steps ?? []).flatMap(stopsOf)];
    if (follows && stops.length > known) location.replace(link(known));
    draw();
  });

  /** @param {KeyboardEvent} event */
  function onKey(event) {
    if (!element.isConnected) removeEventListener("keydown", onKey);
    else if (isChoosing) return;
    else if (isShortcut(event) && event.key === "ArrowRight") go(1);
    else if (isShortcut(event) && event.key === "ArrowLeft") go(-1);
  }
  addEventListener("keydown", onKey);

  return {
    element,
    show(item) {
      isChoosing = item === "lessons";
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

/** @param {TourStep} step */
function titleOf({ title, action }) {
  return visible(title?.[language] ?? action);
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

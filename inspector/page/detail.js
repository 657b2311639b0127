// One exchange: what happened, its findings, and its layers.

import { fill, h } from "./dom.js";
import { findingBox, locate } from "./findings.js";
import { dayAndTime, duration, reason, visible } from "./format.js";
import { icon } from "./icons.js";
import { say } from "./language.js";
import { layerCard, readLayer } from "./layer.js";
import { ORIGINS, serviceTag, statusPill, worstFinding } from "./rows.js";
import { copyButton, emptyState, prose } from "./widgets.js";

/** @typedef {ReturnType<typeof readLayer>} ReadLayer */

/** @param {Journal} journal */
export function detailPane(journal) {
  const element = h("article", { class: "detail", tabindex: 0, "aria-label": "The exchange" });
  /** @type {number | undefined} */
  let wanted;
  return {
    element,
    /** @param {number} seq */
    async open(seq) {
      wanted = seq;
      const content = await journal.detail(seq).then(
        (entry) => exchange(entry, journal),
        (error) => emptyState(say("This exchange cannot be shown"), reason(error)),
      );
      if (wanted !== seq) return;
      fill(element, content);
      element.scrollTop = 0;
    },
    /** @param {HTMLElement} message */
    say(message) {
      wanted = undefined;
      fill(element, message);
    },
  };
}

/**
 * @param {EntryDetail} entry
 * @param {Journal} journal
 */
function exchange(entry, journal) {
  const layers = entry.layers.map(readLayer);
  const request = layers.filter((layer) => layer.direction === "request");
  const response = layers.filter((layer) => layer.direction === "response");
  const places = entry.findings.flatMap((finding) => locate(finding, request));
  const cards = new Map(
    layers.map((layer) => [
      layer,
      layerCard(
        layer,
        places.filter((place) => place.layer === layer),
      ),
    ]),
  );

  /** @param {ReadLayer} layer */
  const reveal = (layer) => cards.get(layer)?.reveal();
  for (const place of places) cards.get(place.layer)?.open();
  for (const side of [request, response]) cards.get(gist(side))?.open();

  /**
   * @param {string} title
   * @param {ReadLayer[]} side
   */
  const trail = (title, side) =>
    side.length > 0 && [
      h("span", "trail-title", say(title)),
      h(
        "span",
        "trail",
        side.map((layer) => {
          const severity = places.find((place) => place.layer === layer)?.finding.severity;
          const attributes = {
            type: "button",
            class: `crumb ${layer.family} ${severity ?? ""}`,
            onclick: () => reveal(layer),
          };
          return h("button", attributes, visible(say(layer.title)));
        }),
      ),
    ];
  /**
   * @param {string} title
   * @param {ReadLayer[]} side
   */
  const stack = (title, side) =>
    side.length > 0 &&
    h(
      "section",
      { class: "layers", "aria-label": title },
      h("h3", "", say(title)),
      side.map((layer) => cards.get(layer)?.element),
    );

  return [
    heading(entry, journal),
    entry.findings.map((finding) => {
      const place = places.find((own) => own.finding === finding);
      return findingBox(finding, place && (() => reveal(place.layer)));
    }),
    entry.faults?.map((fault) =>
      h("p", "callout fault", icon("fault"), h("span", "", prose(say("The fault `{}` fired here.", fault)))),
    ),
    entry.notes?.map((note) => h("p", "callout note", icon("note"), h("span", "", prose(note)))),
    layers.length > 0 &&
      h("nav", { class: "trails", "aria-label": "Layers" }, trail("Request", request), trail("Response", response)),
    layers.length === 0 && h("p", "remark", say("No layers were kept of this exchange.")),
    stack("Request", request),
    stack(entry.dropped ? "Response, never delivered" : "Response", response),
  ];
}

/**
 * @param {Entry} entry
 * @param {Journal} journal
 */
function heading(entry, journal) {
  const isVau = entry.inner_status !== null;
  const facts = [
    ["Exchange", `#${entry.seq}`],
    ["Sent by", say(ORIGINS[entry.origin])],
    ["Sandbox time", dayAndTime(entry.time)],
    ["Took", duration(entry.micros) + (entry.delay_ms ? say(", held {} ms", entry.delay_ms) : "")],
    ["Status", isVau && say("outer {}, inner {}", entry.status ?? "–", entry.inner_status ?? "–")],
    ["Error code", entry.code],
    ["Card", entry.card],
    ["About", entry.subject],
  ];
  const address = () => new URL(journal.link("exchanges", entry.seq), location.href).href;
  return h(
    "header",
    `detail-head ${worstFinding(entry)?.severity ?? ""}`,
    h(
      "div",
      "detail-title",
      serviceTag(entry.service),
      h("h2", "clip", visible(entry.operation)),
      statusPill(entry),
      copyButton("the link", address, "link"),
    ),
    h(
      "dl",
      "facts",
      facts.map(([name, value]) => value && h("div", "", h("dt", "", name && say(name)), h("dd", "", visible(value)))),
    ),
  );
}

/**
 * The layer that one side of an exchange is about, which opens by itself.
 * @param {ReadLayer[]} side
 */
function gist(side) {
  for (const kind of ["fhir", "inner-http", "soap", "jws", "vau", "json", "xml", "ocsp", "certificate"]) {
    const layer = side.find((layer) => layer.kind === kind);
    if (layer) return layer;
  }
  return side[side.length - 1];
}

// Findings, and the fields that they are about.

import { h } from "./dom.js";
import { visible } from "./format.js";
import { GERMAN_FINDINGS } from "./german.js";
import { icon } from "./icons.js";
import { language, say } from "./language.js";
import { pill, prose } from "./widgets.js";

/** @typedef {import("./detail.js").ReadLayer} ReadLayer */
/** @typedef {{ finding: Finding, layer: ReadLayer, at: Field | CodeLine | ReadLayer, text: string }} Place */

const EXCUSES = { staged: "staged by the test", expected: "expected by the test" };

/**
 * The findings that lessons cause have a general German text. The English one has the details.
 * @param {Finding} finding
 */
function translation({ id }) {
  return language === "de" && Object.hasOwn(GERMAN_FINDINGS, id) ? GERMAN_FINDINGS[id] : undefined;
}

/**
 * @param {Finding} finding
 * @param {() => void} [goToField]
 */
export function findingBox(finding, goToField) {
  const german = translation(finding);
  const { message, fix } = german ?? finding;
  const field = finding.field && h("code", "", visible(say(finding.field)));
  return h(
    "section",
    `finding ${finding.severity}`,
    h(
      "h3",
      "",
      icon(finding.severity),
      h("span", "offscreen", finding.severity),
      finding.id,
      finding.excuse && pill("note", say(EXCUSES[finding.excuse])),
      finding.requirements?.map((id) => h("span", "requirement", id)),
      field &&
        (goToField
          ? h("button", { type: "button", class: "finding-field", onclick: goToField }, say("Show"), " ", field)
          : h("span", "finding-field", field)),
    ),
    h("p", "", prose(message)),
    h("p", "fix", h("strong", "", say("Fix")), h("span", "", prose(fix))),
    german &&
      h(
        "details",
        "hints",
        h("summary", "", icon("next"), "Einzelheiten auf Englisch"),
        h("p", { lang: "en" }, prose(`${finding.message} ${finding.fix}`)),
      ),
  );
}

/**
 * The findings about one field or line, to stand right below it.
 * @param {Place[]} places
 * @param {Place["at"]} at
 */
export function findingsAt(places, at) {
  return places
    .filter((place) => place.at === at)
    .map(({ finding, text }) =>
      h("p", `beside ${finding.severity}`, icon(finding.severity), h("span", "", prose(text))),
    );
}

/**
 * The line of each violation of a profile, or else the field at fault.
 * @param {Finding} finding
 * @param {ReadLayer[]} layers
 * @returns {Place[]}
 */
export function locate(finding, layers) {
  const lines = (finding.violations ?? []).flatMap((violation) => placeOfViolation(finding, violation, layers) ?? []);
  return lines.length > 0 ? lines : [placeOfField(finding, layers) ?? []].flat();
}

/**
 * The first name of a violation's path tells the request's document from a signed one inside it.
 * @param {Finding} finding
 * @param {Violation} violation
 * @param {ReadLayer[]} layers
 * @returns {Place | undefined}
 */
function placeOfViolation(finding, { path, line, column, rule, message, fix }, layers) {
  const layer = [...layers].reverse().find(({ resourceType }) => resourceType === path.split(".")[0]);
  const sent = layer?.raw.split("\n") ?? [];
  if (!layer || !line || !column || line > sent.length) return undefined;
  const before = [...sent[line - 1]].slice(0, column - 1).join("");
  const offset = [...sent.slice(0, line - 1), before].join("\n").length;
  // The journal cuts a long document.
  if (offset >= layer.raw.length) return undefined;
  const at = (layer.lines() ?? []).filter((shown) => shown.offset !== undefined && shown.offset <= offset).at(-1);
  return at && { finding, layer, at, text: `\`${rule}\` ${message} ${fix}` };
}

/**
 * Where the field at fault is. Checks go from the outside in, so the innermost layer that has it is meant.
 * @param {Finding} finding
 * @param {ReadLayer[]} layers
 * @returns {Place | undefined}
 */
function placeOfField(finding, layers) {
  if (!finding.field) return undefined;
  const name = finding.field.toLowerCase();
  const inward = [...layers].reverse();
  for (const layer of inward) {
    const at = layer.fields.find((field) => [field.name, field.label].some((own) => own.toLowerCase() === name));
    if (at) return { finding, layer, at, text: (translation(finding) ?? finding).message };
  }
  for (const layer of inward) {
    const at = layer.title.toLowerCase() === name ? layer : lineOf(name, layer.lines() ?? []);
    if (at) return { finding, layer, at, text: (translation(finding) ?? finding).message };
  }
  return undefined;
}

/**
 * The one line that a path such as `Bundle.entry[2].fullUrl` can mean. Pointing at none beats pointing at the wrong one.
 * @param {string} path
 * @param {CodeLine[]} lines
 */
function lineOf(path, lines) {
  const names = path.replace(/\[[^\]]*\]/g, "").split(/[./]/);
  let candidates = lines;
  for (let back = 1; back <= names.length; back++) {
    candidates = candidates.filter((line) => line.path?.at(-back)?.toLowerCase() === names.at(-back));
    if (candidates.length <= 1) return candidates[0];
  }
  return undefined;
}

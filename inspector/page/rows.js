// An exchange in brief: as a row of the list, and as a pair of arrows in the sequence diagram.

import { h } from "./dom.js";
import { SERVICES, timeOfDay, visible } from "./format.js";
import { icon } from "./icons.js";
import { say } from "./language.js";
import { pill } from "./widgets.js";

/** @type {Service[]} */
const MAIN_LANES = ["konnektor", "idp", "fachdienst"];
/** @type {Service[]} */
const OPTIONAL_LANES = ["ocsp", "tls"];

export const ORIGINS = { client: "your client", admin: "admin API", scenario: "scenario", service: "Fachdienst" };
/** @type {Record<Party | "client", string>} */
export const CLIENTS = { client: "Client", practice: "Practice", app: "App", pharmacy: "Pharmacy" };

/**
 * The finding that matters most.
 * @param {Entry} entry
 * @returns {Finding | undefined}
 */
export function worstFinding({ findings }) {
  return findings.find(({ severity }) => severity === "error") ?? findings[0];
}

/** @param {Service} service */
export function serviceTag(service) {
  return h("span", `service ${service}`, SERVICES[service]);
}

/**
 * The status that tells how it went: inside the VAU, if the request got that far.
 * @param {Entry} entry
 */
export function statusPill(entry) {
  const status = entry.inner_status ?? entry.status;
  if (entry.dropped || status === null) return pill("error", say("no answer"));
  const isRefusal = status >= 400 || worstFinding(entry)?.severity === "error";
  return pill(isRefusal ? "error" : "ok", entry.inner_status !== null && icon("lock"), String(status));
}

/**
 * @param {Entry} entry
 * @param {string} href
 */
export function listRow(entry, href) {
  const about =
    findingLabel(entry) ??
    h("span", "clip", [entry.card, entry.subject].filter(Boolean).join(" · ") || visible(entry.request));
  return h(
    "a",
    { class: `row ${worstFinding(entry)?.severity ?? ""}`, id: `exchange-${entry.seq}`, href },
    serviceTag(entry.service),
    h("strong", "clip", visible(entry.operation)),
    h("span", "row-end", originMark(entry), faultMark(entry), statusPill(entry)),
    h("span", "row-time", timeOfDay(entry.time)),
    h("span", "row-about", about),
    h("span", "row-seq", `#${entry.seq}`),
  );
}

/**
 * The services that get a lifeline.
 * @param {Entry[]} entries
 */
export function lanesFor(entries) {
  return [...MAIN_LANES, ...OPTIONAL_LANES.filter((lane) => entries.some(({ service }) => service === lane))];
}

/**
 * @param {Service[]} lanes
 * @param {(Party | "client")[]} [clients] Their lanes come first.
 */
export function laneHeads(lanes, clients = ["client"]) {
  const heads = [
    ...clients.map((client) => h("span", "service client", say(CLIENTS[client]))),
    ...lanes.map(serviceTag),
  ];
  return h(
    "div",
    "lane-heads",
    heads.map((head) => h("div", "", head)),
  );
}

/**
 * The diagram must set `--lanes` to the number of lifelines.
 * @param {Entry} entry
 * @param {Service[]} lanes
 * @param {string} href
 * @param {number} [sender] The lane at which the arrow starts.
 * @param {number} [clients] The number of lanes before those of the services.
 */
export function arrowRow(entry, lanes, href, sender = 0, clients = 1) {
  const isSealed = entry.request.startsWith("POST /VAU/");
  const severity = worstFinding(entry)?.severity ?? "";
  const row = h(
    "a",
    { class: `arrows ${entry.service} ${severity}`, id: `exchange-${entry.seq}`, href },
    h("span", "arrows-who", `#${entry.seq}`),
    h("span", "offscreen", SERVICES[entry.service]),
    h(
      "span",
      "arrows-label",
      isSealed && icon("lock"),
      h("strong", "clip", visible(entry.operation)),
      h("span", "remark clip", entry.card),
    ),
    h("span", "arrow out"),
    h("span", `arrow back ${entry.dropped || entry.status === null ? "lost" : ""}`),
    h("span", "arrows-answer", statusPill(entry), faultMark(entry), findingLabel(entry)),
  );
  row.style.setProperty("--lane", String(lanes.indexOf(entry.service) + clients - sender));
  row.style.setProperty("--sender", String(sender));
  return row;
}

/** @param {Entry} entry */
function findingLabel(entry) {
  const finding = worstFinding(entry);
  if (!finding) return undefined;
  const more = entry.findings.length > 1 ? ` +${entry.findings.length - 1}` : "";
  return h("span", `finding-label ${finding.severity}`, icon(finding.severity), h("span", "clip", finding.id + more));
}

/** @param {Entry} entry */
function faultMark({ faults }) {
  return faults && h("span", { class: "fault-mark", title: `Fault: ${faults.join(", ")}` }, icon("fault"));
}

/** @param {Entry} entry */
function originMark({ origin }) {
  return origin !== "client" && h("span", "origin", say(ORIGINS[origin]));
}

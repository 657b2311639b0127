// One layer of a message, readable and raw.

import { codeBlock, prettyLines } from "./code.js";
import { fill, h } from "./dom.js";
import { findingsAt } from "./findings.js";
import { count, dayAndTime, visible } from "./format.js";
import { hexDump, spanClass } from "./hex.js";
import { icon } from "./icons.js";
import { say } from "./language.js";
import { copyButton, segments, valueRow } from "./widgets.js";

/** @typedef {import("./detail.js").ReadLayer} ReadLayer */
/** @typedef {import("./findings.js").Place} Place */

/**
 * Each kind's label, and what it does for the message.
 * @type {Record<string, [string, "carries" | "encrypts" | "signs" | "content"] | undefined>}
 */
const KINDS = {
  http: ["HTTP", "carries"],
  "inner-http": ["HTTP", "carries"],
  soap: ["SOAP", "content"],
  jwe: ["JWE", "encrypts"],
  vau: ["VAU", "encrypts"],
  jws: ["JWS", "signs"],
  cms: ["CMS", "signs"],
  certificate: ["X.509", "signs"],
  ocsp: ["OCSP", "signs"],
  fhir: ["FHIR", "content"],
  json: ["JSON", "content"],
  xml: ["XML", "content"],
};

/** @type {Record<string, string | undefined>} */
const GROUPS = { header: "Header", claim: "Claims", query: "Query", form: "Form", redirect: "Redirect" };
const RESOURCE_TYPE = /^\s*(?:<\?[^>]*>\s*|<!--(?:(?!-->)[\s\S])*-->\s*)*<(?:\w+:)?(\w+)|"resourceType"\s*:\s*"(\w+)"/;
const EPOCH_CLAIMS = ["exp", "iat", "nbf", "auth_time"];

/**
 * A layer with its bytes, and with its fields' names split into group and label.
 * @param {Layer} layer
 */
export function readLayer({ direction, kind, title, content, fields = [] }) {
  const text = "text" in content ? content.text : undefined;
  const raw = "text" in content ? content.text : content.base64;
  const [label, family] = KINDS[kind] ?? ["Bytes", "carries"];
  const isDocument = text !== undefined && (family === "content" || kind === "bytes");
  /** @type {CodeLine[] | undefined} */
  let lines;
  return {
    direction,
    kind,
    title,
    label,
    family,
    text,
    raw,
    resourceType: kind === "fhir" ? RESOURCE_TYPE.exec(raw)?.slice(1).join("") : undefined,
    bytes:
      text === undefined ? Uint8Array.from(atob(raw), (byte) => byte.charCodeAt(0)) : new TextEncoder().encode(text),
    fields: fields.map((field) => {
      const [, prefix, rest] = /^([a-z]+)\.(.*)$/s.exec(field.name) ?? [];
      const group = Object.hasOwn(GROUPS, prefix) ? GROUPS[prefix] : undefined;
      return { ...field, group, label: group ? rest : field.name };
    }),
    lines() {
      if (isDocument) lines ??= prettyLines(raw);
      return lines;
    },
  };
}

/**
 * A card whose content is made when it first opens.
 * @param {ReadLayer} layer
 * @param {Place[]} places Those of the findings about this layer.
 */
export function layerCard(layer, places) {
  const body = h("div", "layer-body");
  const summary = h(
    "summary",
    "",
    icon("next"),
    h("span", `kind ${layer.family}`, layer.label),
    h("strong", "", visible(say(layer.title))),
    h("span", "preview clip", visible(preview(layer))),
    [...new Set(places.map(({ finding }) => finding))].map(({ severity }) => h("span", severity, icon(severity))),
    h("span", "size", count(layer.bytes.length, "byte")),
  );
  const element = h("details", { class: "layer", "data-kind": layer.kind, ontoggle: build }, summary);

  function build() {
    if (body.parentNode) return;
    /** @param {"readable" | "raw"} mode */
    const show = (mode) => fill(body, mode === "raw" ? raw(layer) : readable(layer, places));
    show("readable");
    const modes = segments(
      [
        ["readable", say("Readable")],
        ["raw", say("Raw")],
      ],
      "readable",
      show,
    );
    const what = layer.text === undefined ? "the bytes in base64" : "the raw text";
    element.append(
      h(
        "div",
        "layer-tools",
        modes,
        copyButton(what, () => layer.raw),
      ),
      body,
    );
  }

  function open() {
    element.open = true;
    build();
  }

  function reveal() {
    open();
    summary.focus({ preventScroll: true });
    element.scrollIntoView({ block: "start" });
    element.querySelector(".beside")?.scrollIntoView({ block: "nearest" });
  }

  return { element, open, reveal };
}

/**
 * @param {ReadLayer} layer
 * @param {Place[]} places
 */
function readable(layer, places) {
  const spans = layer.fields.filter((field) => field.span);
  /** @param {ReadLayer["fields"]} fields */
  const rows = (fields) =>
    fields.map((field, index) => {
      const isTime = EPOCH_CLAIMS.includes(field.label) && /^\d+$/.test(field.value);
      // The names of headers and claims were sent, and stay as they are.
      const row = valueRow(
        field.group ? field.label : say(field.label),
        field.value,
        isTime && dayAndTime(Number(field.value) * 1000),
      );
      if (field.span) row.classList.add("spanned", spanClass(spans.indexOf(field)));
      const findings = findingsAt(places, field);
      row.classList.toggle("at-fault", findings.length > 0);
      const startsGroup = field.group !== fields[index - 1]?.group;
      return [startsGroup && h("h4", "", field.group && say(field.group)), row, findings];
    });
  const sent = layer.fields.filter((field) => !field.derived);
  const derived = layer.fields.filter((field) => field.derived);
  const lines = layer.lines();
  return [
    findingsAt(places, layer),
    spans.length > 0 && hexDump(layer.bytes, spans),
    rows(sent),
    lines ? codeBlock(lines, (line) => findingsAt(places, line)) : sent.length === 0 && raw(layer),
    derived.length > 0 &&
      h("div", "derived", h("h4", "", icon("key"), say("Computed on the way: compare with your own")), rows(derived)),
  ];
}

/** @param {ReadLayer} layer */
function raw({ text, bytes }) {
  if (text === undefined) return hexDump(bytes, []);
  return h("pre", "raw", visible(text));
}

/**
 * What tells this layer from others while it is closed.
 * @param {ReadLayer} layer
 */
function preview({ kind, text = "", fields, resourceType }) {
  if (kind.endsWith("http")) return text.split(/\r?\n/, 1)[0].replace(/ ?HTTP\/1\.\d ?/, "");
  if (kind === "fhir") return resourceType ?? "";
  const telling = ["header.alg", "header.enc", "Holder", "Signer", "Status"];
  return fields.flatMap(({ name, value }) => (telling.includes(name) ? value : [])).join(" · ");
}

// XML and JSON, indented and coloured. Both are only split into tokens and never parsed,
// so broken documents can be read too, and numbers and duplicates stay as they were sent.

import { h } from "./dom.js";
import { count, visible } from "./format.js";
import { say } from "./language.js";

/** Deeper levels are not indented further, and their paths are cut. */
const MAX_DEPTH = 32;
const FIRST_LINES = 60;
const MAX_TOKEN_CHARS = 240;

// Each pattern matches up to the end of the text if its closing mark is missing, which keeps the cost linear.
const XML_TOKEN = /<!--[\s\S]*?(?:-->|$)|<!\[CDATA\[[\s\S]*?(?:\]\]>|$)|<(?:"[^"<]*"|[^<>])*>?|[^<]+/g;
const JSON_TOKEN = /"(?:[^"\\]|\\[\s\S]?)*"?|[{}[\],:]|[^\s"{}[\],:]+/g;

/**
 * The lines of a document, if it looks like XML or JSON.
 * @param {string} text
 */
export function prettyLines(text) {
  const first = text.trimStart()[0];
  if (first === "<") return xmlLines(text);
  return first === "{" || first === "[" ? jsonLines(text) : undefined;
}

/**
 * @param {CodeLine[]} lines
 * @param {(line: CodeLine) => HTMLElement[]} findingsAt
 */
export function codeBlock(lines, findingsAt) {
  const block = h("div", "code");
  /** @param {CodeLine[]} part */
  const add = (part) => {
    for (const line of part) {
      const findings = findingsAt(line);
      const element = h("div", findings.length > 0 ? "line at-fault" : "line", line.tokens.map(token));
      element.style.setProperty("--depth", String(Math.min(line.depth, MAX_DEPTH)));
      block.append(element, ...findings);
    }
  };
  const hasFinding = lines.some((line) => findingsAt(line).length > 0);
  const shown = hasFinding || lines.length < FIRST_LINES * 1.5 ? lines.length : FIRST_LINES;
  add(lines.slice(0, shown));
  if (shown < lines.length) {
    block.append(moreButton(say("Show {}", count(lines.length - shown, "more line")), () => add(lines.slice(shown))));
  }
  return block;
}

/** @param {[string, string]} token */
function token([kind, text]) {
  if (text.length <= MAX_TOKEN_CHARS) return h("span", kind, visible(text));
  const start = MAX_TOKEN_CHARS / 2;
  const element = h("span", kind, visible(text.slice(0, start)));
  element.append(
    moreButton(`+ ${count(text.length - start, "character")}`, () => element.append(visible(text.slice(start)))),
  );
  return element;
}

/**
 * @param {string} label
 * @param {() => void} showMore
 */
function moreButton(label, showMore) {
  const element = h("button", { type: "button", class: "more" }, label);
  element.addEventListener("click", () => {
    element.remove();
    showMore();
  });
  return element;
}

/** @param {string} text */
function xmlLines(text) {
  /** @type {CodeLine[]} */
  const lines = [];
  /** @type {string[]} */
  const open = [];
  // The line of an element that has held only text so far.
  /** @type {CodeLine | undefined} */
  let leaf;
  for (const { 0: part, index: offset } of text.matchAll(XML_TOKEN)) {
    const name = /^<(?:[\w.-]+:)?([\w.-]+)/.exec(part)?.[1];
    if (name) {
      const line = { depth: open.length, tokens: tagTokens(part), path: [...open.slice(-MAX_DEPTH), name], offset };
      lines.push(line);
      leaf = part.endsWith("/>") ? undefined : line;
      if (leaf) open.push(name);
    } else if (part.startsWith("</")) {
      open.pop();
      if (leaf) leaf.tokens.push(["t-name", part]);
      else lines.push({ depth: open.length, tokens: [["t-name", part]] });
      leaf = undefined;
    } else if (/[^ \t\r\n]/.test(part)) {
      const kind = part.startsWith("<") ? "t-mark" : "t-text";
      if (leaf) leaf.tokens.push([kind, part.replaceAll("\r\n", "\n")]);
      else lines.push({ depth: open.length, tokens: [[kind, part.replaceAll("\r\n", "\n")]] });
    }
  }
  return lines;
}

/**
 * @param {string} tag
 * @returns {[string, string][]}
 */
function tagTokens(tag) {
  return Array.from(tag.matchAll(/"[^"]*"?|\s+|\/?>$|[^\s">/]+|[>/]/g), ([part]) => {
    if (/^\s/.test(part)) return ["", " "];
    if (part.startsWith('"')) return ["t-text", part];
    return [part.startsWith("<") || part.endsWith(">") ? "t-name" : "t-mark", part];
  });
}

/** @param {string} text */
function jsonLines(text) {
  /** @type {CodeLine[]} */
  const lines = [];
  // The member that each open bracket is the value of; empty for an array's item.
  /** @type {string[]} */
  const open = [];
  const matches = Array.from(text.matchAll(JSON_TOKEN));
  const parts = matches.map(([part]) => part);
  let member = "";
  parts.forEach((part, index) => {
    const before = parts[index - 1];
    const closes = part === "}" || part === "]";
    const followsOpening = before === "{" || before === "[";
    if (closes) open.pop();
    if (index === 0 || before === "," || closes !== followsOpening) {
      lines.push({ depth: open.length, tokens: [], offset: matches[index].index });
      member = "";
    }
    const line = lines[lines.length - 1];
    if (parts[index + 1] === ":") {
      member = part.slice(1, -1);
      line.path = [...open.slice(-MAX_DEPTH).filter(Boolean), member];
      line.tokens.push(["t-name", part]);
    } else if (/^[{}[\],:]$/.test(part)) {
      line.tokens.push(["t-mark", part === ":" ? ": " : part]);
    } else {
      line.tokens.push([part.startsWith('"') ? "t-text" : "t-literal", part]);
    }
    if (part === "{" || part === "[") open.push(member);
  });
  return lines;
}

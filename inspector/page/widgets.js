// Small controls that every view uses.

import { getFile } from "./api.js";
import { fill, h } from "./dom.js";
import { reason, visible } from "./format.js";
import { icon } from "./icons.js";
import { say } from "./language.js";

const TOAST_MS = 7000;
const COPIED_MS = 1200;

/** The corner in which outcomes appear. */
export const toasts = h("div", { class: "toasts", role: "status" });

/**
 * @param {"ok" | "error"} tone
 * @param {...Child} content
 */
export function toast(tone, ...content) {
  const message = h("div", `toast ${tone}`, icon(tone === "ok" ? "check" : "error"), h("span", "", content));
  fill(toasts, message);
  setTimeout(() => message.remove(), TOAST_MS);
}

/**
 * Runs an action, and shows why if it fails.
 * @param {() => unknown} action
 */
export async function attempt(action) {
  try {
    await action();
    return true;
  } catch (error) {
    toast("error", prose(reason(error)));
    return false;
  }
}

/**
 * @param {Child} label
 * @param {() => unknown} action
 * @param {{ tone?: string, key?: string, title?: string, disabled?: boolean }} [options]
 */
export function button(label, action, options = {}) {
  const { tone = "", key, title, disabled } = options;
  const onclick = () => attempt(action);
  return h("button", { type: "button", class: `button ${tone}`, "data-key": key, title, disabled, onclick }, label);
}

/**
 * A form whose filled-in controls go to `action` by name.
 * @param {string} className
 * @param {(values: Record<string, string>) => unknown} action
 * @param {...Child} children
 */
export function form(className, action, ...children) {
  const element = h("form", className, children);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    /** @type {Record<string, string>} */
    const values = {};
    new FormData(element).forEach((value, name) => {
      if (value !== "") values[name] = String(value);
    });
    attempt(() => action(values));
  });
  return element;
}

/**
 * @param {Parameters<typeof h>[1]} attributes
 * @param {(string | [string, string])[]} choices Each a value, or a value and its label.
 * @param {string} [chosen]
 */
export function select(attributes, choices, chosen) {
  const options = choices.map((choice) => {
    const [value, label] = typeof choice === "string" ? [choice, choice] : choice;
    return h("option", { value, selected: value === chosen }, label);
  });
  return h("select", attributes, options);
}

/**
 * @param {string} label
 * @param {HTMLElement} control
 */
export function labelled(label, control) {
  return h("label", "labelled", h("span", "", label), control);
}

/**
 * Buttons of which one is pressed.
 * @template {string} Value
 * @param {[Value, string][]} choices
 * @param {Value} chosen
 * @param {(value: Value) => void} onChoose
 */
export function segments(choices, chosen, onChoose) {
  const buttons = choices.map(([value, label]) => {
    /** @param {Event} event */
    const onclick = (event) => {
      for (const other of buttons) other.setAttribute("aria-pressed", String(other === event.currentTarget));
      onChoose(value);
    };
    return h("button", { type: "button", "aria-pressed": String(value === chosen), "data-key": value, onclick }, label);
  });
  return h("div", { class: "segments", role: "group" }, buttons);
}

/**
 * @param {string} what
 * @param {() => string} text
 * @param {"copy" | "link"} [symbol]
 */
export function copyButton(what, text, symbol = "copy") {
  const title = say("Copy {}", say(what));
  const element = h("button", { type: "button", class: "icon-button copy", title, "aria-label": title }, icon(symbol));
  element.addEventListener("click", async () => {
    if (!(await attempt(() => copy(text())))) return;
    fill(element, icon("check"));
    setTimeout(() => fill(element, icon(symbol)), COPIED_MS);
  });
  return element;
}

/**
 * A name beside a value that can be copied.
 * @param {string} name
 * @param {string} value
 * @param {Child} [hint]
 */
export function valueRow(name, value, hint) {
  const text = h("span", "value", visible(value), hint && h("span", "hint", hint));
  text.addEventListener("click", () => text.classList.add("whole"));
  return h(
    "div",
    "value-row",
    h("span", "name", visible(name)),
    text,
    copyButton(name, () => value),
  );
}

/**
 * Saves a file of the admin API. A plain link would lack the token.
 * @param {string} path
 * @param {string} name
 */
export async function download(path, name) {
  const href = URL.createObjectURL(await getFile(path));
  h("a", { href, download: name }).click();
  URL.revokeObjectURL(href);
}

/**
 * A sentence whose parts in backticks are set as code.
 * @param {string} text
 */
export function prose(text) {
  return visible(text)
    .split(/`([^`]+)`/)
    .map((part, index) => (index % 2 ? h("code", "", part) : part));
}

/**
 * @param {string} tone
 * @param {...Child} content
 */
export function pill(tone, ...content) {
  return h("span", `pill ${tone}`, content);
}

/**
 * @param {string} title
 * @param {string} remark
 * @param {...Child} content
 */
export function panel(title, remark, ...content) {
  return h("section", "panel", h("h2", "", title), remark && h("p", "remark", prose(remark)), content);
}

/**
 * What a view says when it has nothing to show.
 * @param {string} title
 * @param {string} advice
 * @param {...Child} more
 */
export function emptyState(title, advice, ...more) {
  return h("div", "empty", h("h2", "", title), h("p", "", prose(advice)), more);
}

/** @param {string} text */
async function copy(text) {
  if (navigator.clipboard) return navigator.clipboard.writeText(text);
  // A team's server on plain HTTP is no secure context, and has only the old way.
  const focused = document.activeElement;
  const area = document.body.appendChild(h("textarea", "offscreen", text));
  area.select();
  document.execCommand("copy");
  area.remove();
  if (focused instanceof HTMLElement) focused.focus();
}

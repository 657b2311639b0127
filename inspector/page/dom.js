// Builds elements. Strings only ever become text nodes, so recorded content cannot turn into markup.

/**
 * An element. Attributes that are `false` or missing are left out, and `on…` adds a listener.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string | Record<string, string | number | boolean | undefined | ((event: any) => unknown)>} attributes
 *   A string is the class.
 * @param {...Child} children
 */
export function h(tag, attributes, ...children) {
  const element = document.createElement(tag);
  const named = typeof attributes === "string" ? { class: attributes || undefined } : attributes;
  for (const [name, value] of Object.entries(named)) {
    if (typeof value === "function") {
      element.addEventListener(name.slice("on".length), value);
    } else if (value !== false && value !== undefined) {
      element.setAttribute(name, value === true ? "" : String(value));
    }
  }
  append(element, children);
  return element;
}

/**
 * Replaces the children. A control with a `data-key` hands the keyboard's focus to its successor.
 * @param {HTMLElement} parent
 * @param {...Child} children
 */
export function fill(parent, ...children) {
  const focused = document.activeElement;
  const key = focused instanceof HTMLElement && parent.contains(focused) && focused.dataset.key;
  parent.replaceChildren();
  append(parent, children);
  const successor = key && parent.querySelector(`[data-key="${CSS.escape(key)}"]`);
  if (successor instanceof HTMLElement) successor.focus({ preventScroll: true });
}

/**
 * A function that calls `render` only when the data differ from last time, so that polling disturbs nobody.
 * @template T
 * @param {(data: T) => void} render
 * @returns {(data: T) => void}
 */
export function whenChanged(render) {
  /** @type {string | undefined} */
  let shown;
  return (data) => {
    const text = JSON.stringify(data);
    if (text === shown) return;
    shown = text;
    render(data);
  };
}

/**
 * Whether a key press is meant for the page, and not for a text box or the browser.
 * @param {KeyboardEvent} event
 */
export function isShortcut(event) {
  const isTyping = event.target instanceof Element && event.target.matches("input, select, textarea");
  return !(isTyping || event.ctrlKey || event.metaKey || event.altKey);
}

/**
 * @param {HTMLElement} parent
 * @param {Child[]} children
 */
function append(parent, children) {
  for (const child of children) {
    if (Array.isArray(child)) append(parent, child);
    else if (child) parent.append(child);
  }
}

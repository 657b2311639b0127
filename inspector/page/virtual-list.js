// A list of equally tall rows, of which only those in sight exist.

import { h } from "./dom.js";

const SPARE_ROWS = 6;

/** @template Item */
export class VirtualList {
  /** @type {Item[]} */
  items = [];
  /** @type {Item | undefined} */
  selected;
  /** @type {Map<Item, HTMLElement>} */
  #rows = new Map();
  #ruler = h("div", "list-ruler");
  #canvas = h("div", "list-canvas");
  #render;

  /**
   * @param {string} label
   * @param {(item: Item) => HTMLElement} render Its element needs an id.
   * @param {(item: Item) => void} choose Called for the item that the keyboard moves to.
   */
  constructor(label, render, choose) {
    this.#render = render;
    const attributes = { class: "list", role: "listbox", tabindex: 0, "aria-label": label };
    this.element = h("div", attributes, this.#ruler, this.#canvas);
    this.element.addEventListener("scroll", () => this.#draw());
    this.element.addEventListener("keydown", (event) => {
      const item = this.#target(event.key);
      if (item === undefined) return;
      event.preventDefault();
      choose(item);
    });
    const resized = new ResizeObserver(() => this.#draw());
    resized.observe(this.element);
    resized.observe(this.#ruler);
  }

  /**
   * Shows other items.
   * @param {Item[]} items
   * @param {boolean} [follow] Keeps a list that was scrolled to its end there.
   */
  show(items, follow = false) {
    const { scrollTop, clientHeight, scrollHeight } = this.element;
    this.items = items;
    this.#canvas.style.setProperty("--rows", String(items.length));
    if (follow && scrollTop + clientHeight >= scrollHeight - 4) this.element.scrollTop = this.element.scrollHeight;
    this.#draw();
  }

  /**
   * Marks an item.
   * @param {Item | undefined} item
   * @param {boolean} [reveal] Brings it into sight.
   */
  select(item, reveal = true) {
    this.selected = item;
    const index = item === undefined ? -1 : this.items.indexOf(item);
    if (reveal && index >= 0) {
      const { scrollTop, clientHeight } = this.element;
      const height = this.#rowHeight();
      const top = index * height;
      const nearest = Math.min(top, Math.max(scrollTop, top + height - clientHeight));
      const isJump = Math.abs(nearest - scrollTop) > 2 * height;
      this.element.scrollTop = isJump ? top - (clientHeight - height) / 2 : nearest;
    }
    this.#draw();
  }

  #rowHeight() {
    return this.#ruler.getBoundingClientRect().height;
  }

  /** @param {string} key */
  #target(key) {
    const page = Math.floor(this.element.clientHeight / this.#rowHeight());
    const all = this.items.length;
    /** @type {Record<string, number | undefined>} */
    const steps = { ArrowDown: 1, j: 1, ArrowUp: -1, k: -1, PageDown: page, PageUp: -page, End: all, Home: -all };
    const step = steps[key];
    if (step === undefined) return undefined;
    const index = this.selected === undefined ? -1 : this.items.indexOf(this.selected);
    return this.items[Math.max(0, Math.min(all - 1, index + step))];
  }

  #draw() {
    const height = this.#rowHeight();
    if (height === 0) return;
    const { scrollTop, clientHeight } = this.element;
    const first = Math.max(0, Math.floor(scrollTop / height) - SPARE_ROWS);
    const inSight = this.items.slice(first, Math.ceil((scrollTop + clientHeight) / height) + SPARE_ROWS);
    const wanted = new Set(inSight);
    // Rows that stay are left in place: replacing one between press and release would swallow the click.
    for (const [item, row] of this.#rows) {
      if (wanted.has(item)) continue;
      row.remove();
      this.#rows.delete(item);
    }
    this.element.removeAttribute("aria-activedescendant");
    /** @type {HTMLElement | undefined} */
    let previous;
    inSight.forEach((item, offset) => {
      let row = this.#rows.get(item);
      if (!row) {
        row = this.#render(item);
        row.tabIndex = -1;
        row.setAttribute("role", "option");
        this.#rows.set(item, row);
        if (previous) previous.after(row);
        else this.#canvas.prepend(row);
      }
      row.style.setProperty("--row", String(first + offset));
      row.setAttribute("aria-posinset", String(first + offset + 1));
      row.setAttribute("aria-setsize", String(this.items.length));
      row.setAttribute("aria-selected", String(item === this.selected));
      if (item === this.selected) this.element.setAttribute("aria-activedescendant", row.id);
      previous = row;
    });
    // A clicked row may scroll out of existence, so the list keeps the focus for it.
    if (this.#canvas.contains(document.activeElement)) this.element.focus({ preventScroll: true });
  }
}

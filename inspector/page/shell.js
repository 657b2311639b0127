// The frame around every view: tabs, appearance, and which view the address names.

import { fill, h, isShortcut } from "./dom.js";
import { icon } from "./icons.js";
import { say } from "./language.js";
import { recall, remember } from "./storage.js";
import { toasts } from "./widgets.js";

/** The parts of an address such as `#/exchanges/12?run=3`. */
export function route() {
  const [path, query] = location.hash.replace(/^#\/?/, "").split("?");
  const [name, item = ""] = path.split("/");
  return { name, item, query: new URLSearchParams(query) };
}

export class Shell {
  /** @type {View | undefined} */
  view;
  /** Beside the tabs, for what concerns all views. */
  status = h("div", "status");
  /** Below the tabs, for what is wrong. */
  banner = h("div", { class: "banner", role: "alert" });
  #key = "";
  #tabs = h("nav", { class: "tabs", "aria-label": "Views" });
  #main = h("main", "");

  /** @param {Child} [controls] Beside those for the appearance. */
  constructor(controls) {
    const dark = matchMedia("(prefers-color-scheme: dark)").matches;
    const header = h(
      "header",
      "top",
      h("span", "brand", icon("logo"), h("span", "", "mock-ti")),
      this.#tabs,
      this.status,
      controls,
      toggle("projector", say("Large type for a projector"), "projector", false),
      toggle("dark", say("Dark theme"), "theme", dark),
    );
    fill(document.body, header, this.banner, this.#main, toasts);
    addEventListener("keydown", (event) => {
      const tab = /^[1-9]$/.test(event.key) && this.#tabs.querySelectorAll("a")[Number(event.key) - 1];
      const search = event.key === "/" && this.#main.querySelector("input[type=search]");
      if (!isShortcut(event)) return;
      if (tab) tab.click();
      if (search instanceof HTMLElement) {
        event.preventDefault();
        search.focus();
      }
    });
  }

  /**
   * @param {{ name: string, label: string, href: string, badge?: Child }[]} tabs
   * @param {string} current
   */
  showTabs(tabs, current) {
    fill(
      this.#tabs,
      tabs.map(({ name, label, href, badge }) =>
        h("a", { href, "data-key": name, "aria-current": name === current && "page" }, label, badge),
      ),
    );
  }

  /**
   * Shows an item in the view that `key` names, making the view unless it is the present one.
   * @param {string} key
   * @param {() => View} make
   * @param {string} [item]
   */
  show(key, make, item = "") {
    if (key !== this.#key) {
      this.#key = key;
      this.view = make();
      fill(this.#main, this.view.element);
      const list = this.#main.querySelector(".list");
      if (list instanceof HTMLElement) list.focus();
    }
    this.view?.show?.(item);
  }
}

/**
 * A button that puts a class on the page, and remembers it.
 * @param {string} name
 * @param {string} title
 * @param {Parameters<typeof icon>[0]} symbol
 * @param {boolean} byDefault
 */
function toggle(name, title, symbol, byDefault) {
  const element = h("button", { type: "button", class: "icon-button", title, "aria-label": title }, icon(symbol));
  /** @param {boolean} [isOn] */
  const set = (isOn) => {
    const state = String(document.documentElement.classList.toggle(name, isOn));
    element.setAttribute("aria-pressed", state);
    return state;
  };
  set((recall(name) ?? String(byDefault)) === "true");
  element.addEventListener("click", () => remember(name, set()));
  return element;
}

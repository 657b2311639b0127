// The page of a running sandbox.

import { get, Problem, takeToken, useToken } from "./api.js";
import { cardsView } from "./cards-view.js";
import { fill, h, whenChanged } from "./dom.js";
import { exchangesView } from "./exchanges-view.js";
import { faultsView } from "./faults-view.js";
import { dayAndTime, reason } from "./format.js";
import { icon } from "./icons.js";
import { LiveJournal } from "./journal.js";
import { prescriptionsView } from "./prescriptions-view.js";
import { addresses, sandboxView } from "./sandbox-view.js";
import { route, Shell } from "./shell.js";
import { tourView } from "./tour-view.js";
import { emptyState, form, pill, prose } from "./widgets.js";

const POLL_MS = 1000;
/** A clock that is further from the browser's has been moved. */
const CLOCK_TOLERANCE_MS = 60_000;

const shell = new Shell();
const journal = new LiveJournal();
/** @type {Info} */
let info;
let armed = 0;
let isLocked = false;

/** @type {Record<string, [string, () => View]>} */
const VIEWS = {
  exchanges: ["Exchanges", () => exchangesView("exchanges", journal, welcome)],
  sequence: ["Sequence", () => exchangesView("sequence", journal, welcome)],
  prescriptions: ["Prescriptions", () => prescriptionsView(journal)],
  cards: ["Cards", cardsView],
  faults: ["Faults", faultsView],
  sandbox: ["Sandbox", () => sandboxView(() => info)],
  tour: ["Tour", () => tourView(journal)],
};

function welcome() {
  const advice =
    "Every request appears here as it arrives, decrypted. To see one now, make a prescription and accept it.";
  return emptyState("Waiting for your client", advice, addresses(info));
}

function currentName() {
  return Object.hasOwn(VIEWS, route().name) ? route().name : "exchanges";
}

function showView() {
  const name = currentName();
  shell.show(name, VIEWS[name][1], route().item);
  document.title = `${VIEWS[name][0]} · ${info.sandbox} · mock-ti`;
}

const showTabs = whenChanged((/** @type {[string, number]} */ [current, armed]) => {
  const tabs = Object.entries(VIEWS).map(([name, [label]]) => {
    const badge = name === "faults" && armed > 0 && pill("fault", String(armed));
    return { name, label, href: `#/${name}`, badge };
  });
  shell.showTabs(tabs, current);
});

function showStatus() {
  const isMoved = info.frozen || Math.abs(Date.parse(info.now) - Date.now()) > CLOCK_TOLERANCE_MS;
  const title = `The sandbox's clock, in German time${isMoved ? ". It is not the real time." : ""}`;
  const clock = h(
    "span",
    { class: `clock ${isMoved ? "moved" : ""}`, title },
    icon(info.frozen ? "pause" : "clock"),
    dayAndTime(info.now),
  );
  fill(shell.status, h("span", { class: "sandbox-name clip", title: "This sandbox" }, info.sandbox), clock);
  showTabs([currentName(), armed]);
}

/** @returns {View} */
function tokenView() {
  const input = h("input", {
    name: "token",
    type: "password",
    required: true,
    autocomplete: "off",
    "aria-label": "Token",
  });
  /** @param {Record<string, string>} values */
  const enter = ({ token }) => {
    useToken(token);
    location.reload();
  };
  const advice = "Open the link that you were given, or enter the server's admin token.";
  return {
    element: emptyState(
      "This sandbox needs a token",
      advice,
      form("controls", enter, input, h("button", "button primary", "Open")),
    ),
  };
}

async function catchUp() {
  try {
    /** @type {[Info, ArmedFault[], void]} */
    const [loaded, faults] = await Promise.all([get("info"), get("faults"), journal.update()]);
    info = loaded;
    armed = faults.filter(({ times, fired }) => times === null || fired < times).length;
    if (!shell.view) showView();
    showStatus();
    await shell.view?.refresh?.();
    fill(shell.banner);
  } catch (error) {
    isLocked = error instanceof Problem && error.status === 401;
    if (isLocked) shell.show("token", tokenView);
    else fill(shell.banner, prose(reason(error)));
  }
}

/** One catching up at a time, so that an older answer never follows a newer one. */
let queue = Promise.resolve();
let isQueued = false;

function refresh() {
  if (isQueued || isLocked) return;
  isQueued = true;
  queue = queue.then(() => {
    isQueued = false;
    return catchUp();
  });
}

takeToken();
addEventListener("hashchange", () => {
  if (takeToken()) return location.reload();
  if (info && !isLocked) {
    showView();
    showStatus();
  }
  refresh();
});
addEventListener("sandboxchange", refresh);
document.addEventListener("visibilitychange", refresh);
setInterval(() => document.hidden || refresh(), POLL_MS);
refresh();

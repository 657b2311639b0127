// The page of a running sandbox.

import { get, Problem, takeToken, useToken } from "./api.js";
import { cardsView } from "./cards-view.js";
import { classView } from "./class-view.js";
import { fill, h, whenChanged } from "./dom.js";
import { exchangesView } from "./exchanges-view.js";
import { exercisesView } from "./exercises-view.js";
import { faultsView } from "./faults-view.js";
import { dayAndTime, reason } from "./format.js";
import { icon } from "./icons.js";
import { LiveJournal } from "./journal.js";
import { language, say, useLanguage } from "./language.js";
import { prescriptionsView } from "./prescriptions-view.js";
import { addresses, sandboxView } from "./sandbox-view.js";
import { route, Shell } from "./shell.js";
import { recall, remember } from "./storage.js";
import { tourView } from "./tour-view.js";
import { emptyState, form, pill, prose, segments } from "./widgets.js";

const POLL_MS = 1000;
/** A clock that is further from the browser's has been moved. */
const CLOCK_TOLERANCE_MS = 60_000;

const languages = h("div", "languages");
setLanguage(route().query.get("lang"));
const shell = new Shell(languages);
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
  exercises: ["Exercises", () => exercisesView(journal, info)],
  class: ["Class", classView],
};

/** @param {string | null} chosen Without one, the last choice holds, or else the browser's language. */
function setLanguage(chosen) {
  if (chosen) remember("language", chosen);
  useLanguage(recall("language") ?? navigator.language);
  /** @param {Language} next */
  const choose = (next) => {
    setLanguage(next);
    // The language in a link would undo the choice at the next reload.
    history.replaceState(null, "", location.hash.split("?")[0]);
    if (isLocked) shell.show(`token ${language}`, tokenView);
    follow();
  };
  /** @type {[Language, string][]} */
  const choices = [
    ["en", "EN"],
    ["de", "DE"],
  ];
  fill(languages, segments(choices, language, choose));
}

function welcome() {
  const advice =
    "Every request appears here as it arrives, decrypted. To see one now, make a prescription and accept it.";
  return emptyState(say("Waiting for your client"), say(advice), addresses(info));
}

function currentName() {
  return Object.hasOwn(VIEWS, route().name) ? route().name : "exchanges";
}

function showView() {
  const name = currentName();
  shell.show(`${name} ${language}`, VIEWS[name][1], route().item);
  document.title = `${say(VIEWS[name][0])} · ${info.sandbox} · mock-ti`;
}

const showTabs = whenChanged((/** @type {[string, number, Language]} */ [current, armed]) => {
  const shown = Object.entries(VIEWS).filter(([name]) => name !== "class");
  const tabs = shown.map(([name, [label]]) => {
    const badge = name === "faults" && armed > 0 && pill("fault", String(armed));
    return { name, label: say(label), href: `#/${name}`, badge };
  });
  shell.showTabs(tabs, current === "class" ? "exercises" : current);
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
  showTabs([currentName(), armed, language]);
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
  const advice = say("Open the link that you were given, or enter the server's admin token.");
  return {
    element: emptyState(
      say("This sandbox needs a token"),
      advice,
      form("controls", enter, input, h("button", "button primary", say("Open"))),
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
    if (isLocked) shell.show(`token ${language}`, tokenView);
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

/** Shows the view that the address names. */
function follow() {
  if (info && !isLocked) {
    showView();
    showStatus();
  }
  refresh();
}

takeToken();
addEventListener("hashchange", () => {
  if (takeToken()) return location.reload();
  if (route().query.has("lang")) setLanguage(route().query.get("lang"));
  follow();
});
addEventListener("sandboxchange", refresh);
document.addEventListener("visibilitychange", refresh);
setInterval(() => document.hidden || refresh(), POLL_MS);
refresh();

// The sandbox as a whole: addresses, clock, trust anchors, tokens, settings, and the other sandboxes.

import { change, get, Problem, pageOf } from "./api.js";
import { fill, h, whenChanged } from "./dom.js";
import { dayAndTime } from "./format.js";
import { icon } from "./icons.js";
import { say } from "./language.js";
import { settingsPanel } from "./settings.js";
import { attempt, button, download, form, labelled, panel, pill, select, toast, valueRow } from "./widgets.js";

const LEAPS = [
  ["5m", "5 min"],
  ["1h", "1 hour"],
  ["1d", "1 day"],
  ["30d", "30 days"],
  ["100d", "100 days"],
];
const ANCHORS = [
  ["roots.pem", "The TI's roots"],
  ["cas.pem", "The CAs below them"],
  ["tls-root.pem", "The root for HTTPS"],
  ["tsl.xml", "The signed trust list"],
];

/**
 * @param {() => Info} info
 * @returns {View}
 */
export function sandboxView(info) {
  const [clock, settings, sandboxes] = [clockPanel(info), settingsPanel(), sandboxesPanel(info)];
  const content = h(
    "div",
    "page-content columns",
    h("div", "", clock.element, addresses(info()), anchors(), tokens(), sandboxes.element),
    h("div", "", settings.element),
  );
  return {
    element: h("div", "page", content),
    async refresh() {
      clock.refresh();
      await Promise.all([settings.refresh(), sandboxes.refresh()]);
    },
  };
}

/** @param {Info} info */
export function addresses({ url, tls_url }) {
  return panel(
    say("Point your client here"),
    "",
    valueRow("Konnektor", `${url}/connector.sds`),
    valueRow("IDP", `${url}/.well-known/openid-configuration`),
    valueRow("Fachdienst", url),
    valueRow(say("All over HTTPS"), tls_url),
  );
}

/** @param {() => Info} info */
function clockPanel(info) {
  /** @param {object} body */
  const move = (body) => change("POST", "clock", body);
  const reading = h("time", "reading");
  const freeze = button("", () => move({ frozen: !info().frozen }));
  const element = panel(
    "Clock",
    "Tokens, certificates and prescriptions all go by it. It is shown in German time.",
    h(
      "div",
      "controls",
      reading,
      freeze,
      button("Real time", () => move({ set: "now" })),
    ),
    h(
      "div",
      "controls",
      LEAPS.map(([advance, label]) => button(`+ ${label}`, () => move({ advance }))),
    ),
    form(
      "controls",
      (values) => move({ ...values, frozen: info().frozen }),
      h("input", {
        name: "set",
        required: true,
        "aria-label": "A day or an instant",
        placeholder: "2030-01-31 or 2030-01-31T23:59:00Z",
      }),
      h("button", "button", "Set"),
    ),
  );
  const refresh = () => {
    reading.textContent = dayAndTime(info().now);
    freeze.textContent = info().frozen ? "Start" : "Stop";
  };
  return { element, refresh };
}

function anchors() {
  const buttons = ANCHORS.map(([file, title]) =>
    button([icon("download"), file], () => download(`trust/${file}`, file), { title }),
  );
  return panel(
    "Trust anchors",
    "Their keys are public. Trust them in your tests, and never in a system's trust store.",
    h("div", "controls", buttons),
  );
}

function tokens() {
  const forms = h("div", "");
  const minted = h("div", "");
  attempt(async () => {
    /** @type {Card[]} */
    const cards = await get("cards");
    /** @param {Card["type"]} [type] */
    const ids = (type) => cards.filter((card) => !type || card.type === type).map(({ id }) => id);
    fill(
      forms,
      form(
        "controls",
        async (values) => fill(minted, valueRow("Access token", (await change("POST", "tokens", values)).access_token)),
        labelled("Card", select({ name: "card" }, ids())),
        h("button", "button", "Make access token"),
      ),
      form(
        "controls",
        async (values) =>
          fill(minted, valueRow("X-PoPP-Token", (await change("POST", "popp-tokens", values)).popp_token)),
        labelled("Patient", select({ name: "patient" }, ids("EGK"))),
        labelled("Is present at", select({ name: "actor" }, ids("SMC-B"), "smcb-apotheke")),
        h("button", "button", "Make PoPP token"),
      ),
    );
  });
  return panel(
    "Tokens",
    "An access token spares the login. A PoPP token proves that a patient is present.",
    forms,
    minted,
  );
}

/** @param {() => Info} info */
function sandboxesPanel(info) {
  const others = h("div", "");
  let mayList = true;
  const reset = async () => {
    if (!confirm("Reset this sandbox? Its prescriptions, faults and exchanges are lost.")) return;
    await change("POST", "reset");
    toast("ok", "The sandbox is as it started.");
  };
  const render = whenChanged((/** @type {{ id: string }[]} */ sandboxes) => {
    const rows = sandboxes.map(({ id }) => {
      const remove = () => confirm(`Delete the sandbox ${id}?`) && change("DELETE", `sandboxes/${id}`);
      if (id === info().sandbox) return h("li", "", h("strong", "clip", id), pill("", "this one"));
      return h(
        "li",
        "",
        h("a", { href: pageOf(id), class: "clip" }, id),
        id !== "default" && button("Delete", remove, { tone: "quiet" }),
      );
    });
    const name = h("input", {
      name: "name",
      "data-key": "name",
      "aria-label": "Name of a new sandbox",
      placeholder: "Name, or leave empty",
    });
    const create = form(
      "controls",
      (values) => change("POST", "sandboxes", values),
      name,
      h("button", "button", icon("plus"), "New sandbox"),
    );
    fill(others, h("ul", "sandboxes", rows), create);
  });
  return {
    element: panel(
      "Sandboxes",
      "Each has its own clock, cards, faults and prescriptions.",
      others,
      h("div", "controls", button("Reset this sandbox", reset, { tone: "danger" })),
    ),
    async refresh() {
      try {
        if (mayList) render(await get("sandboxes"));
      } catch (error) {
        // A learner's token controls one sandbox.
        if (!(error instanceof Problem && error.status === 403)) throw error;
        mayList = false;
      }
    },
  };
}

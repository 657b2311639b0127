// A prescription's documents as people know them: the printout, what was dispensed, the messages and the receipt.

import { get, getXml } from "./api.js";
import { h } from "./dom.js";
import { dayAndTime, visible } from "./format.js";
import { say } from "./language.js";
import { button, download, panel, pill } from "./widgets.js";

/** @typedef {Awaited<ReturnType<typeof loadPapers>>} Papers */
/** @typedef {Element | null | undefined} Part */

const SUPPLY_OPTIONS = new Map(Object.entries({ onPremise: "Pick-up", delivery: "Courier", shipment: "Shipment" }));
const MEMBERS = new Map(
  Object.entries({
    name: "Name",
    address: "Address",
    phone: "Phone",
    hint: "Note",
    info_text: "Note",
    pickUpCodeHR: "Pick-up code",
  }),
);

/**
 * @param {Prescription} prescription
 * @param {Entry[]} exchanges Those about it.
 */
export async function loadPapers({ id, status }, exchanges) {
  /** @param {string} kind */
  const load = (kind) => getXml(`prescriptions/${id}/documents/${kind}`);
  const isDispensed = status === "in-progress" && exchanges.some(({ operation }) => operation === "$dispense");
  const [bundle, dispense, receipt, messages] = await Promise.all([
    status === "draft" || status === "cancelled" ? null : load("prescription"),
    status === "completed" || isDispensed ? load("dispense") : null,
    status === "completed" ? load("receipt") : null,
    /** @type {Promise<Message[]>} */ (get(`messages?prescription=${id}`)),
  ]);
  return {
    printed: bundle && readBundle(bundle),
    dispensed: dispense ? resources(dispense, "MedicationDispense").map((one) => readDispense(one, dispense)) : [],
    receipt: receipt && readReceipt(receipt),
    messages,
  };
}

/**
 * @param {NonNullable<Papers["printed"]>} printed
 * @param {Child} code
 */
export function printout({ patient, born, insurance, doctor, issued, items }, code) {
  /**
   * @param {string} label
   * @param {string[]} lines
   */
  const box = (label, [first = "", ...rest]) =>
    h("div", "", h("dt", "", say(label)), h("dd", "", h("strong", "", visible(first)), rest.map(line)));
  return h(
    "section",
    { class: "printout", "aria-label": say("Printout") },
    h("h2", "", say("Printout for redeeming your e-prescription")),
    h(
      "div",
      "",
      h(
        "dl",
        "",
        box("for", [patient, insurance]),
        box("born on", [born]),
        box("issued by", doctor),
        box("issued on", [issued]),
      ),
      h("div", "printed-item", h("strong", "", visible(items.name)), itemLines(items).map(line)),
    ),
    code,
  );
}

/**
 * @param {Papers} papers
 * @param {string} id
 * @param {(party: string) => string} nameOf The name behind a KVNR or Telematik-ID.
 */
export function laterPapers({ dispensed, messages, receipt }, id, nameOf) {
  const handedOver = dispensed.map(({ name, pzn, lot, day, by }) =>
    h(
      "li",
      "",
      h("strong", "", visible(name)),
      line(join(" · ", pzn && `PZN ${pzn}`, lot && say("Lot {}", lot), day, nameOf(by))),
    ),
  );
  const letters = messages.map(({ sender, recipient, sent, received, payload }) =>
    h(
      "li",
      "",
      h("strong", "", visible(`${nameOf(sender)} → ${nameOf(recipient)}`)),
      h("span", "remark", ` ${dayAndTime(sent)} `),
      pill(received ? "ok" : "", say(received ? "fetched" : "not fetched")),
      payloadLines(payload ?? "").map(line),
    ),
  );
  const save = () => download(`prescriptions/${id}/documents/receipt`, `${id}-receipt.xml`);
  return [
    handedOver.length > 0 && panel(say("Dispensed"), "", h("ul", "papers", handedOver)),
    letters.length > 0 && panel(say("Messages"), "", h("ul", "papers", letters)),
    receipt &&
      panel(
        say("Receipt"),
        "",
        h(
          "div",
          "papers",
          h("strong", "", visible(say("For {}", nameOf(receipt.beneficiary)))),
          line(say("Accepted {}, closed {}", dayAndTime(receipt.start), dayAndTime(receipt.end))),
        ),
        h("div", "controls", button(say("Save as XML"), save)),
      ),
  ];
}

/** @param {string} text */
function line(text) {
  return text && h("p", "", visible(text));
}

/** @param {ReturnType<typeof readBundle>["items"]} items */
function itemLines({ pzn, dosage, note, part, start, end, isFixed }) {
  return [
    dosage && say("Dosage: {}", dosage),
    note,
    part && join(", ", say("Part {}", part), start && say("from {}", start), end && say("until {}", end)),
    join(" · ", pzn && `PZN ${pzn}`, isFixed ? say("No substitution") : ""),
  ];
}

/**
 * Most payloads are a JSON object. Any other is shown as it was sent.
 * @param {string} payload
 */
function payloadLines(payload) {
  try {
    const members = payload.startsWith("{") ? Object.entries(JSON.parse(payload)) : [];
    const lines = members.map(([name, value]) => {
      const text = [value].flat().map((part) => (typeof part === "string" ? part : JSON.stringify(part)));
      const option = name === "supplyOptionsType" && SUPPLY_OPTIONS.get(text[0]);
      if (option) return say(option);
      const label = MEMBERS.get(name);
      return name === "version" ? "" : `${label ? say(label) : name}: ${text.join(", ")}`;
    });
    return lines.length > 0 ? lines : [payload];
  } catch {
    return [payload];
  }
}

/** @param {Document} bundle */
function readBundle(bundle) {
  /** @param {string} type */
  const first = (type) => resources(bundle, type)[0];
  const [patient, practice, medication] = ["Patient", "Organization", "Medication"].map(first);
  const request = first("MedicationRequest") ?? first("DeviceRequest");
  const doctor = referred(bundle, "Practitioner", value(request, "requester.reference"));
  const multiple = extension(request, "Multiple_Prescription");
  const [ratio, period] = ["Nummerierung", "Zeitraum"].map((name) => extension(multiple, name));
  const packs = value(request, "dispenseRequest.quantity.value");
  const name = medication ? medicationName(medication) : value(request, "codeCodeableConcept.text");
  return {
    patient: personName(patient),
    born: day(value(patient, "birthDate")),
    insurance: join(" · ", value(first("Coverage"), "payor.display"), value(patient, "identifier.value")),
    doctor: [
      personName(doctor),
      value(practice, "name"),
      join(
        ", ",
        value(practice, "address.line"),
        join(" ", value(practice, "address.postalCode"), value(practice, "address.city")),
      ),
      join(" · ", ...values(practice, "telecom.value")),
    ],
    issued: day(value(request, "authoredOn")),
    items: {
      name: join(" ", packs && `${packs}×`, name),
      pzn: pznOf(medication, "code") || pznOf(request, "codeCodeableConcept"),
      dosage:
        value(extension(request, "renderedDosageInstruction"), "valueMarkdown") ||
        join(" ", ...values(request, "dosageInstruction.text"), value(request, "dosageInstruction.patientInstruction")),
      note: value(request, "note.text"),
      part: join("/", value(ratio, "valueRatio.numerator.value"), value(ratio, "valueRatio.denominator.value")),
      start: day(value(period, "valuePeriod.start")),
      end: day(value(period, "valuePeriod.end")),
      isFixed: value(request, "substitution.allowedBoolean") === "false",
    },
  };
}

/**
 * @param {Element} dispense
 * @param {Document} bundle
 */
function readDispense(dispense, bundle) {
  const reference = value(dispense, "medicationReference.reference");
  const medication = resources(dispense, "Medication")[0] ?? referred(bundle, "Medication", reference);
  return {
    name: medicationName(medication) || value(dispense, "medicationReference.display"),
    pzn: pznOf(medication, "code") || value(dispense, "medicationReference.identifier.value"),
    lot: value(medication, "batch.lotNumber"),
    day: day(value(dispense, "whenHandedOver")),
    by: value(dispense, "performer.actor.identifier.value"),
  };
}

/** @param {Document} receipt */
function readReceipt(receipt) {
  const [composition] = resources(receipt, "Composition");
  return {
    beneficiary: value(extension(composition, "Beneficiary"), "valueIdentifier.value"),
    start: value(composition, "event.period.start"),
    end: value(composition, "event.period.end"),
  };
}

/**
 * A product or free text has a name. An ingredient prescription has only ingredients, and a compounding needs both.
 * @param {Part} medication
 */
function medicationName(medication) {
  const name = value(medication, "code.text") || value(medication, "code.coding.display");
  if (name && pznOf(medication, "code")) return name;
  const ingredients = parts(medication, "ingredient").map((ingredient) =>
    join(
      " ",
      ...["itemCodeableConcept.text", "strength.numerator.value", "strength.numerator.unit"].map((path) =>
        value(ingredient, path),
      ),
    ),
  );
  return join(", ", name, ...ingredients, value(medication, "form.text"));
}

/**
 * @param {Part} resource
 * @param {string} concept
 */
function pznOf(resource, concept) {
  const coding = parts(resource, `${concept}.coding`).find((one) => value(one, "system").endsWith("/pzn"));
  return value(coding, "code");
}

/** @param {Part} person */
function personName(person) {
  return join(" ", ...["prefix", "given", "family"].flatMap((part) => values(parts(person, "name")[0], part)));
}

/**
 * A FHIR date as German forms print it. A date of birth may lack its day or month.
 * @param {string} date
 */
function day(date) {
  return date.slice(0, 10).split("-").reverse().join(".");
}

/**
 * @param {string} separator
 * @param {...string} texts
 */
function join(separator, ...texts) {
  return texts.filter(Boolean).join(separator);
}

/**
 * @param {Document | Element} within
 * @param {string} type
 */
function resources(within, type) {
  return [...within.getElementsByTagNameNS("http://hl7.org/fhir", type)];
}

/**
 * The resource that a reference names, or the only one of its type.
 * @param {Document} bundle
 * @param {string} type
 * @param {string} reference
 */
function referred(bundle, type, reference) {
  const all = resources(bundle, type);
  const id = reference.split(/[/:]/).pop();
  return all.find((one) => value(one, "id") === id) ?? (all.length === 1 ? all[0] : undefined);
}

/**
 * @param {Part} parent
 * @param {string} path Such as `name.given`.
 */
function parts(parent, path) {
  let found = parent ? [parent] : [];
  for (const name of path.split(".")) {
    found = found.flatMap((one) => [...one.children].filter((child) => child.localName === name));
  }
  return found;
}

/**
 * @param {Part} parent
 * @param {string} path
 */
function values(parent, path) {
  return parts(parent, path).map((part) => part.getAttribute("value") ?? "");
}

/**
 * @param {Part} parent
 * @param {string} path
 */
function value(parent, path) {
  return values(parent, path)[0] ?? "";
}

/**
 * @param {Part} parent
 * @param {string} name The end of its URL.
 */
function extension(parent, name) {
  return parts(parent, "extension").find((one) => one.getAttribute("url")?.endsWith(name));
}

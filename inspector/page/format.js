// Names, times and sizes as people read them. Times are German, as the TI's days are.

import { language, say } from "./language.js";

/** @type {Record<Service, string>} */
export const SERVICES = {
  konnektor: "Konnektor",
  idp: "IDP",
  fachdienst: "Fachdienst",
  ocsp: "OCSP",
  tls: "TLS",
};

// Swedish is the locale that writes ISO 8601.
const timeZone = "Europe/Berlin";
const DAY = new Intl.DateTimeFormat("sv", { timeZone, dateStyle: "short" });
const TIME = new Intl.DateTimeFormat("sv", { timeZone, timeStyle: "medium" });

/** @param {string | number} instant */
export function timeOfDay(instant) {
  const date = new Date(instant);
  return Number.isNaN(date.getTime()) ? "" : TIME.format(date);
}

/** @param {string | number} instant */
export function dayAndTime(instant) {
  const time = timeOfDay(instant);
  return time && `${DAY.format(new Date(instant))} ${time}`;
}

/** @param {number} micros */
export function duration(micros) {
  return micros < 1e6 ? `${(micros / 1e3).toFixed(1)} ms` : `${(micros / 1e6).toFixed(2)} s`;
}

/**
 * @param {number} number
 * @param {string} noun
 */
export function count(number, noun) {
  return `${number.toLocaleString(language)} ${say(number === 1 ? noun : `${noun}s`)}`;
}

/**
 * `text` with a visible stand-in for each character that is invisible or would reorder its neighbours.
 * @param {string} text
 */
export function visible(text) {
  return text.replace(/(?![\t\n])[\p{Cc}\p{Cf}]/gu, (character) => {
    const code = character.codePointAt(0) ?? 0;
    if (code < 0x20) return String.fromCodePoint(0x2400 + code);
    return `‹U+${code.toString(16).toUpperCase().padStart(4, "0")}›`;
  });
}

/** @param {unknown} error */
export function reason(error) {
  return error instanceof Error ? error.message : String(error);
}

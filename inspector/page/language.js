// The page's language. A report stays in English.

import { GERMAN } from "./german.js";

/** @type {Language} */
export let language = "en";

/** @param {string} tag Such as `de-AT`. */
export function useLanguage(tag) {
  language = tag.toLowerCase().startsWith("de") ? "de" : "en";
  document.documentElement.lang = language;
}

/**
 * One of the page's own texts in its language. The values take the place of each `{}`.
 * @param {string} english
 * @param {...(string | number)} values
 */
export function say(english, ...values) {
  const text = language === "de" && Object.hasOwn(GERMAN, english) ? GERMAN[english] : english;
  return text.replace(/\{\}/g, (gap) => String(values.shift() ?? gap));
}

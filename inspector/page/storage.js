// What the browser remembers. Where it refuses storage, as in a CI system's sandboxed frame, the page's memory serves.

/** @type {Map<string, string>} */
const memory = new Map();

/** @param {string} key */
export function recall(key) {
  try {
    return memory.get(key) ?? localStorage.getItem(`mock-ti:${key}`);
  } catch {
    return null;
  }
}

/**
 * @param {string} key
 * @param {string} value
 */
export function remember(key, value) {
  memory.set(key, value);
  try {
    localStorage.setItem(`mock-ti:${key}`, value);
  } catch {
    // `memory` has it.
  }
}

// Bytes in hex, with a layer's fields laid over them.

import { h } from "./dom.js";
import { count } from "./format.js";

const COLOURS = 6;
/** Of a longer field, only the first and last bytes are shown. */
const MAX_FIELD_BYTES = 48;
const EDGE_BYTES = 12;

/** @param {number} index A field's place among those with a span. */
export function spanClass(index) {
  return `span-${index % COLOURS}`;
}

/**
 * @param {Uint8Array} bytes
 * @param {Field[]} fields Those with a span, in order. Without any, all bytes are shown.
 */
export function hexDump(bytes, fields) {
  const dump = h("div", "hex");
  let done = 0;
  fields.forEach(({ name, span = [0, 0] }, index) => {
    const [start, end] = [Math.max(span[0], done), span[1]];
    if (end <= start) return;
    dump.append(abridged(bytes.subarray(done, start)));
    const title = `${name}: ${count(end - start, "byte")} from offset ${start}`;
    dump.append(h("mark", { class: spanClass(index), title }, abridged(bytes.subarray(start, end))), " ");
    done = end;
  });
  dump.append(fields.length > 0 ? abridged(bytes.subarray(done)) : hex(bytes));
  return dump;
}

/** @param {Uint8Array} bytes */
function abridged(bytes) {
  if (bytes.length <= MAX_FIELD_BYTES) return hex(bytes);
  const hidden = count(bytes.length - 2 * EDGE_BYTES, "more byte");
  return `${hex(bytes.subarray(0, EDGE_BYTES))} … ${hidden} … ${hex(bytes.subarray(-EDGE_BYTES))}`;
}

/** @param {Uint8Array} bytes */
function hex(bytes) {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join(" ");
}

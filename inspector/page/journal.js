// The two sources of exchanges.

import { get } from "./api.js";

const PAGE_SIZE = 5000;

/** @implements {Journal} */
export class LiveJournal {
  /** @type {Entry[]} */
  entries = [];
  #admin;

  /** @param {string} [admin] The path of the admin API, if it is not that of this page. */
  constructor(admin = "") {
    this.#admin = admin;
  }

  /** Catches up with the sandbox. `entries` is replaced only if something changed. */
  async update() {
    let entries = this.entries;
    for (;;) {
      // Asking for the last known entry again shows whether a reset or a restart has taken it away.
      const last = entries.at(-1);
      /** @type {JournalPage} */
      const page = await get(`${this.#admin}journal?after=${last ? last.seq - 1 : 0}&limit=${PAGE_SIZE}`);
      if (last && page.entries[0]?.real_time !== last.real_time) {
        entries = [];
        continue;
      }
      const fresh = page.entries.slice(last ? 1 : 0);
      if (fresh.length > 0) entries = entries.concat(fresh);
      if (entries[0]?.seq < page.oldest) entries = entries.filter(({ seq }) => seq >= page.oldest);
      if (page.entries.length < PAGE_SIZE) break;
    }
    this.entries = entries;
  }

  /** @param {number} seq */
  detail(seq) {
    return get(`${this.#admin}journal/${seq}`);
  }

  /**
   * @param {string} view
   * @param {number} [seq]
   */
  link(view, seq) {
    return `#/${view}/${seq ?? ""}`;
  }
}

/**
 * The exchanges of a report's run.
 * @param {Run} run
 * @param {number} number Its place in the report, from 1.
 * @returns {Journal}
 */
export function recordedJournal(run, number) {
  return {
    entries: run.entries,
    async detail(seq) {
      const entry = run.entries.find((entry) => entry.seq === seq);
      if (!entry) throw new Error(`This run has no exchange ${seq}.`);
      return entry;
    },
    link: (view, seq) => `#/${view}/${seq ?? ""}?run=${number}`,
  };
}

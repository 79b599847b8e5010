// The loudness that the server has not yet confirmed. It is sent again after a reconnection.

import { RATE_HZ } from "./grid.js";

/** @typedef {import("./grid.js").Loudness} Loudness */

// These three are the limits of sessions/speech/socket.py.
const MOST_KEPT = 600 * RATE_HZ;
const MOST_AT_ONCE = 10 * RATE_HZ;
const LOUDEST = 16;

export class Backlog {
  /** @type {{ number: number, loudness: Loudness }[]} */
  #values = [];
  #sentUntil = 0;

  /**
   * @param {number} number higher than any before
   * @param {Loudness} loudness
   */
  add(number, loudness) {
    const rounded = Object.entries(loudness)
      .filter(([, value]) => Number.isFinite(value))
      .map(([input, value]) => [input, Math.min(LOUDEST, Number(value.toPrecision(4)))]);
    this.#values.push({ number, loudness: Object.fromEntries(rounded) });
    if (this.#values.length > MOST_KEPT + RATE_HZ) this.#values.splice(0, RATE_HZ);
  }

  /** Returns each input's oldest values that have not been sent, with null where one is missing. */
  next() {
    const unsent = this.#values.filter(({ number }) => number >= this.#sentUntil);
    const first = unsent[0]?.number ?? 0;
    /** @type {Record<string, (number | null)[]>} */
    const values = {};
    for (const { number, loudness } of unsent) {
      if (number - first >= MOST_AT_ONCE) break;
      for (const [input, value] of Object.entries(loudness)) {
        values[input] ??= [];
        while (values[input].length < number - first) values[input].push(null);
        values[input].push(value);
      }
      this.#sentUntil = number + 1;
    }
    return { first, values };
  }

  get hasUnsent() {
    return (this.#values.at(-1)?.number ?? -1) >= this.#sentUntil;
  }

  /** @param {number} until the server has dealt with every value before this number */
  confirm(until) {
    this.#values = this.#values.filter(({ number }) => number >= until);
  }

  resend() {
    this.#sentUntil = 0;
  }
}

// The loudness that the server has not yet confirmed. It is sent again after a reconnection.

import { RATE_HZ } from "./grid.js";

// These three are the limits of sessions/speech/socket.py.
const MOST_KEPT = 600 * RATE_HZ;
const MOST_AT_ONCE = 10 * RATE_HZ;
const LOUDEST = 16;

export class Backlog {
  /** @type {{ number: number, loudness: number }[]} */
  #values = [];
  #sentUntil = 0;

  /**
   * @param {number} number higher than any before
   * @param {number} loudness
   */
  add(number, loudness) {
    if (!Number.isFinite(loudness)) return;
    this.#values.push({ number, loudness: Math.min(LOUDEST, Number(loudness.toPrecision(4))) });
    if (this.#values.length > MOST_KEPT + RATE_HZ) this.#values.splice(0, RATE_HZ);
  }

  /** Returns the oldest values that have not been sent, with null where one is missing. */
  next() {
    const unsent = this.#values.filter(({ number }) => number >= this.#sentUntil);
    const first = unsent[0]?.number ?? 0;
    /** @type {(number | null)[]} */
    const values = [];
    for (const { number, loudness } of unsent) {
      if (number - first >= MOST_AT_ONCE) break;
      while (values.length < number - first) values.push(null);
      values.push(loudness);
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

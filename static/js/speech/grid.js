// Turns blocks of sound into loudness values on the server's clock.

export const RATE_HZ = 64;

// How long a value waits for an input that is open but delivers nothing. With the second between
// two reports, it stays within the deadline in analytics/speech/arrivals.py.
const LONGEST_WAIT_S = 0.75;
const CLOCK_MEMORY_S = 10;

/**
 * Maps an input's own clock to the page's. Blocks only ever arrive late, so the one that was least
 * late lately gives the offset. Forgetting older blocks lets it follow a sound card that drifts.
 */
export class InputClock {
  /** @type {Map<number, number>} for each second of the input's clock, the least offset */
  #least = new Map();

  /**
   * Returns the page's time at which a block would have arrived with no wait.
   *
   * @param {number} stampS the block's time on the input's clock
   * @param {number} arrivedS the page's time now
   */
  place(stampS, arrivedS) {
    const second = Math.floor(stampS);
    this.#least.set(second, Math.min(this.#least.get(second) ?? Infinity, arrivedS - stampS));
    for (const old of this.#least.keys()) {
      if (old <= second - CLOCK_MEMORY_S || old > second) this.#least.delete(old);
    }
    return stampS + Math.min(...this.#least.values());
  }
}

/** @typedef {Record<string, number>} Loudness one moment's value of each input that was heard */

/**
 * Value number k is the RMS of the 1/64 s centred on k / 64. Each input has its own values, but
 * those of one number are finished together. So the server never has one input without the other.
 */
export class LoudnessGrid {
  /** @type {Map<number, { sinceS: number, sums: Map<string, { energy: number, weight: number }> }>} */
  #open = new Map();
  /** @type {Map<string, number>} for each input, the number of its first incomplete value */
  #reaches = new Map();
  #finishedBefore = -Infinity;
  #onValue;

  /** @param {(number: number, loudness: Loudness) => void} onValue is called in order of number */
  constructor(onValue) {
    this.#onValue = onValue;
  }

  /**
   * @param {string} input
   * @param {{ startS: number, durationS: number, power: number }} block on the server's clock, with
   *   the mean of its squared samples
   * @param {number} nowS the page's time
   */
  add(input, { startS, durationS, power }, nowS) {
    const from = startS * RATE_HZ + 0.5;
    const to = from + durationS * RATE_HZ;
    for (let number = Math.max(Math.floor(from), this.#finishedBefore); number < to; number++) {
      const value = this.#open.get(number) ?? { sinceS: nowS, sums: new Map() };
      const { energy, weight } = value.sums.get(input) ?? { energy: 0, weight: 0 };
      const overlap = Math.min(to, number + 1) - Math.max(from, number);
      value.sums.set(input, { energy: energy + power * overlap, weight: weight + overlap });
      this.#open.set(number, value);
    }
    const reach = Math.floor(to);
    if (reach === this.#reaches.get(input)) return;
    this.#reaches.set(input, reach);
    this.#finish(nowS);
  }

  /**
   * Stops waiting for an input.
   *
   * @param {string} input
   */
  close(input) {
    this.#reaches.delete(input);
  }

  /** @param {number} nowS */
  #finish(nowS) {
    const completeBefore = Math.min(...this.#reaches.values());
    for (const [number, { sinceS, sums }] of [...this.#open].sort(([a], [b]) => a - b)) {
      if (number >= completeBefore && nowS - sinceS < LONGEST_WAIT_S) break;
      this.#open.delete(number);
      this.#finishedBefore = number + 1;
      /** @type {Loudness} */
      const loudness = {};
      for (const [input, { energy, weight }] of sums) loudness[input] = Math.sqrt(energy / weight);
      this.#onValue(number, loudness);
    }
  }
}

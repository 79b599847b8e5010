// Turns blocks of sound into loudness values on the server's clock.

export const RATE_HZ = 64;

// A value is finished this long after its time, so that a second input can still add to it.
const OPEN_FOR_S = 0.25;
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

/** Value number k is the RMS of the 1/64 s centred on k / 64. The powers of inputs add up. */
export class LoudnessGrid {
  /** @type {Map<number, Map<string, { energy: number, weight: number }>>} */
  #open = new Map();
  #finishedBefore = -Infinity;
  #onValue;

  /** @param {(number: number, loudness: number) => void} onValue is called in order of number */
  constructor(onValue) {
    this.#onValue = onValue;
  }

  /**
   * @param {string} input
   * @param {number} startS on the server's clock
   * @param {number} durationS
   * @param {number} power the mean of the squared samples
   */
  add(input, startS, durationS, power) {
    const from = startS * RATE_HZ + 0.5;
    const to = from + durationS * RATE_HZ;
    for (let number = Math.max(Math.floor(from), this.#finishedBefore); number < to; number++) {
      const inputs = this.#open.get(number) ?? new Map();
      const { energy, weight } = inputs.get(input) ?? { energy: 0, weight: 0 };
      const overlap = Math.min(to, number + 1) - Math.max(from, number);
      inputs.set(input, { energy: energy + power * overlap, weight: weight + overlap });
      this.#open.set(number, inputs);
    }
    this.#finish(Math.floor(from - OPEN_FOR_S * RATE_HZ));
  }

  /** @param {number} before */
  #finish(before) {
    if (before <= this.#finishedBefore) return;
    this.#finishedBefore = before;
    for (const [number, inputs] of [...this.#open].sort(([one], [other]) => one - other)) {
      if (number >= before) break;
      this.#open.delete(number);
      let power = 0;
      for (const { energy, weight } of inputs.values()) power += energy / weight;
      this.#onValue(number, Math.sqrt(power));
    }
  }
}

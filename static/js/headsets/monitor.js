// A headset's signal as its wearer sees it: the trace, and the state of each channel.

import { channelState } from "./quality.js";
import { Trace } from "./trace.js";

/** @import { Block } from "./assembler.js" */
/** @import { Headset } from "./link.js" */

const JUDGED_S = 2;

export class Monitor {
  #headset;
  #trace;
  #length;
  /** @type {number[][]} */
  #recentUv = [];
  #nextSample = Infinity;

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {Headset} headset
   */
  constructor(canvas, headset) {
    this.#headset = headset;
    this.#trace = new Trace(canvas, headset.channels, headset.rateHz);
    this.#length = JUDGED_S * headset.rateHz;
  }

  /** @param {Block} block */
  add({ firstSample, samplesUv }) {
    const lost = Math.min(Math.max(0, firstSample - this.#nextSample), this.#length);
    const unknown = this.#headset.channels.map(() => Number.NaN);
    const rows = [...Array(lost).fill(unknown), ...samplesUv];
    this.#nextSample = firstSample + samplesUv.length;
    this.#trace.add(rows);
    this.#recentUv.push(...rows);
    this.#recentUv.splice(0, Math.max(0, this.#recentUv.length - this.#length));
  }

  /** Whether there is enough signal to judge. */
  get hasEnough() {
    return this.#recentUv.length >= this.#length / 2;
  }

  /**
   * Returns the state of each channel, by its name.
   *
   * @param {boolean} isArriving
   */
  states(isArriving) {
    const { channels, rateHz } = this.#headset;
    const rows = isArriving ? this.#recentUv : [];
    return Object.fromEntries(
      channels.map((name, i) => [
        name,
        channelState(
          rows.map((row) => row[i]),
          rateHz,
        ),
      ]),
    );
  }
}

// Turns a packet counter that wraps into numbers that do not.
//
// The counter alone cannot tell a loss of one whole wrap from no loss, or a restart from a loss.
// So a packet that arrives far from its time waits. A later one that is on time shows that it was
// only delayed. If none comes, the lateness shows how many wraps were lost.

import { CounterFit } from "./counter-fit.js";

/** @import { Headset, Packet } from "./link.js" */

/**
 * @typedef {object} Numbered
 * @property {Packet} packet
 * @property {number} number
 * @property {number} arrivalS
 * @property {boolean} follows whether its counter continues that of the packet before it
 */

const [EARLIEST_S, LATEST_S] = [-0.25, 0.45];
const [SHORTEST_WAIT_S, LONGEST_WAIT_S] = [1, 10];
// Lateness that changes by less than this is no queue that is emptying.
const STEADY_S = 0.1;

export class Numbering {
  #range;
  /** @type {{ counter: number, number: number } | null} */
  #last = null;
  /** @type {Numbered[]} */
  #waiting = [];

  /**
   * @param {Headset} headset
   * @param {number} packetSamples
   */
  constructor(headset, packetSamples) {
    this.#range = headset.counterRange;
    this.packetSamples = packetSamples;
    this.fit = new CounterFit(headset.rateHz, packetSamples);
  }

  /**
   * Returns the packets whose numbers are now certain. Those in `restarted` have a counter that
   * began again, and need a new `Numbering`.
   *
   * @param {Packet} packet
   * @param {number} arrivalS
   * @returns {{ certain: Numbered[], restarted?: Numbered[] }}
   */
  add(packet, arrivalS) {
    const last = this.#last ?? { counter: packet.counter, number: 0 };
    const turns = Math.round((packet.counter - last.counter) / this.#range);
    const step = packet.counter - last.counter - turns * this.#range;
    const numbered = { packet, number: last.number + step, arrivalS, follows: Math.abs(step) <= 1 };
    this.#last = { counter: packet.counter, number: numbered.number };

    const lateS = this.fit.isEmpty ? 0 : this.#lateS(numbered);
    // An early packet with an unbroken counter shows that all before it were late.
    const mayBeEarly = numbered.follows && this.#waiting.length === 0;
    if (lateS < LATEST_S && (lateS > EARLIEST_S || mayBeEarly)) {
      return { certain: this.#accept([...this.#takeDelayed(), numbered]) };
    }
    this.#waiting.push(numbered);
    return this.#hasWaited(arrivalS) ? this.#resolve(this.#last) : { certain: [] };
  }

  /** Gives up the wait, for a stream that ends. Packets after a break have no certain place. */
  finish() {
    const end = this.#waiting.findIndex((numbered) => !numbered.follows);
    return this.#waiting.splice(0).slice(0, end < 0 ? undefined : end);
  }

  #takeDelayed() {
    return this.#waiting.splice(0).filter((numbered) => this.#lateS(numbered) > EARLIEST_S);
  }

  /** @param {Numbered} numbered */
  #lateS({ number, arrivalS }) {
    return arrivalS - this.fit.timeOf(this.#lastSample(number));
  }

  /** @param {number} number */
  #lastSample(number) {
    return (number + 1) * this.packetSamples - 1;
  }

  /** @param {Numbered[]} packets */
  #leastLateS(packets) {
    return packets.reduce((least, each) => Math.min(least, this.#lateS(each)), Infinity);
  }

  /** @param {number} nowS */
  #hasWaited(nowS) {
    const waitedS = nowS - this.#waiting[0].arrivalS;
    if (waitedS < SHORTEST_WAIT_S) return false;
    const middle = this.#waiting.findIndex(({ arrivalS }) => arrivalS > nowS - waitedS / 2);
    const [before, after] = [this.#waiting.slice(0, middle), this.#waiting.slice(middle)];
    const changeS = this.#leastLateS(before) - this.#leastLateS(after);
    return Math.abs(changeS) < STEADY_S || waitedS > LONGEST_WAIT_S;
  }

  /** @param {{ number: number }} last is moved by the wraps that were lost */
  #resolve(last) {
    const waiting = this.#waiting.splice(0);
    const firstBreak = Math.max(
      0,
      waiting.findIndex((numbered) => !numbered.follows),
    );
    const [delayed, moved] = [waiting.slice(0, firstBreak), waiting.slice(firstBreak)];
    const wrapS = this.#range * this.packetSamples * this.fit.periodS;
    const lateS = this.#leastLateS(moved);
    const wraps = Math.round(lateS / wrapS);
    if (Math.abs(lateS - wraps * wrapS) > STEADY_S) return { certain: delayed, restarted: moved };
    for (const numbered of [...moved, last]) numbered.number += wraps * this.#range;
    return { certain: this.#accept(waiting) };
  }

  /** @param {Numbered[]} packets */
  #accept(packets) {
    for (const { number, arrivalS } of packets) this.fit.add(this.#lastSample(number), arrivalS);
    return packets;
  }
}

// Puts numbered packets in order, and joins those that hold different channels of the same samples.

/** @import { Numbered } from "./numbering.js" */

/**
 * The samples of one packet number, with NaN for a channel that was lost.
 *
 * @typedef {object} Block
 * @property {number} firstSample
 * @property {number[][]} samplesUv one row for each sample
 * @property {number} arrivalS
 */

// How long a block waits for its other channels, and for the blocks before it.
const WAIT_S = 0.4;

export class Assembler {
  #channelCount;
  /** @type {Map<number, Block & { channels: Set<number> }>} */
  #pending = new Map();
  #next = -Infinity;

  /** @param {number} channelCount */
  constructor(channelCount) {
    this.#channelCount = channelCount;
  }

  /**
   * A packet that comes after its block was released is dropped.
   *
   * @param {Numbered} numbered
   */
  add({ packet, number, arrivalS }) {
    if (number < this.#next) return;
    const block = this.#pending.get(number) ?? {
      firstSample: number * packet.samplesUv.length,
      samplesUv: packet.samplesUv.map(() => Array(this.#channelCount).fill(Number.NaN)),
      arrivalS,
      channels: new Set(),
    };
    this.#pending.set(number, block);
    for (const [column, channel] of packet.channels.entries()) {
      block.channels.add(channel);
      for (const [i, row] of packet.samplesUv.entries()) block.samplesUv[i][channel] = row[column];
    }
  }

  /**
   * Returns, in order, the blocks that are complete or have waited long enough.
   *
   * @param {number} nowS
   * @returns {Block[]}
   */
  release(nowS) {
    const released = [];
    for (const [number, block] of [...this.#pending].sort(([a], [b]) => a - b)) {
      const isReady = number === this.#next && block.channels.size === this.#channelCount;
      if (!isReady && nowS - block.arrivalS < WAIT_S) break;
      released.push(block);
      this.#pending.delete(number);
      this.#next = number + 1;
    }
    return released;
  }
}

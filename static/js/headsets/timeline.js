// Turns a headset's packets into runs of samples, each with its number and the time it was taken.

import { Assembler } from "./assembler.js";
import { Numbering } from "./numbering.js";

/** @import { Block } from "./assembler.js" */
/** @import { Headset, Packet } from "./link.js" */

/**
 * Consecutive samples. Sample i was taken at `startS + i * periodS` on the page's clock.
 *
 * @typedef {object} Run
 * @property {number} firstSample skips the samples that were lost
 * @property {number} startS
 * @property {number} periodS
 * @property {number[]} arrivalsS
 * @property {number[][]} samplesUv one row for each sample
 */

/**
 * What the headset sent between two restarts of its counter.
 *
 * @typedef {object} Segment
 * @property {Numbering} numbering
 * @property {Assembler} assembler
 * @property {Block[]} blocks that are not yet in a run
 * @property {number} beganS
 * @property {number | null} firstSample the timeline's number for the segment's sample 0
 */

// Frames cost the server by their number, so samples are gathered for this long.
const RUN_S = 0.5;
// The first samples wait until the fit is this good, but no longer than this.
const [SETTLED_ERROR_S, LONGEST_SETTLING_S] = [0.0015, 8];

export class Timeline {
  #headset;
  #onBlock;
  #onRun;
  /** @type {Segment | null} */
  #segment = null;
  /** @type {{ sample: number, timeS: number } | null} */
  #end = null;

  /**
   * @param {Headset} headset
   * @param {(block: Block) => void} onBlock gets samples as soon as they are in order
   * @param {(run: Run) => void} onRun gets them again once their times are known
   */
  constructor(headset, onBlock, onRun) {
    this.#headset = headset;
    this.#onBlock = onBlock;
    this.#onRun = onRun;
  }

  /**
   * @param {Packet} packet
   * @param {number} arrivalS
   */
  add(packet, arrivalS) {
    const packetSamples = packet.samplesUv.length;
    if (this.#segment?.numbering.packetSamples !== packetSamples) this.finish();
    this.#segment ??= {
      numbering: new Numbering(this.#headset, packetSamples),
      assembler: new Assembler(this.#headset.channels.length),
      blocks: [],
      beganS: arrivalS,
      firstSample: null,
    };
    const segment = this.#segment;
    const { certain, restarted } = segment.numbering.add(packet, arrivalS);
    for (const numbered of certain) segment.assembler.add(numbered);
    if (restarted) {
      this.finish();
      for (const each of restarted) this.add(each.packet, each.arrivalS);
    } else if (certain.length) {
      this.#gather(segment, arrivalS);
      const hasSettled =
        segment.firstSample !== null ||
        segment.numbering.fit.errorS < SETTLED_ERROR_S ||
        arrivalS - segment.beganS > LONGEST_SETTLING_S;
      const gatheredS = (segment.blocks.length * packetSamples) / this.#headset.rateHz;
      if (hasSettled && gatheredS >= RUN_S) this.#place(segment);
    }
  }

  /** Gives up every sample that waits. Call it after a drop, since the counter may begin again. */
  finish() {
    const segment = this.#segment;
    if (!segment) return;
    this.#segment = null;
    for (const numbered of segment.numbering.finish()) segment.assembler.add(numbered);
    this.#gather(segment, Infinity);
    if (segment.blocks.length) this.#place(segment);
  }

  /**
   * @param {Segment} segment
   * @param {number} nowS
   */
  #gather(segment, nowS) {
    for (const block of segment.assembler.release(nowS)) {
      segment.blocks.push(block);
      this.#onBlock(block);
    }
  }

  /** @param {Segment} segment */
  #place(segment) {
    const { fit } = segment.numbering;
    const blocks = segment.blocks.splice(0);
    if (segment.firstSample === null) {
      const { firstSample } = blocks[0];
      const end = this.#end;
      const lost = end ? Math.round((fit.timeOf(firstSample) - end.timeS) / fit.periodS) : 0;
      segment.firstSample = (end ? end.sample + Math.max(1, lost) : 0) - firstSample;
    }
    /** @type {Run[]} */
    const runs = [];
    for (const block of blocks) {
      const firstSample = segment.firstSample + block.firstSample;
      const startS = fit.timeOf(block.firstSample);
      let run = runs.at(-1);
      const isFull = run && run.samplesUv.length * fit.periodS > 1.5 * RUN_S;
      if (!run || isFull || firstSample !== this.#end?.sample) {
        run = { firstSample, startS, periodS: fit.periodS, arrivalsS: [], samplesUv: [] };
        runs.push(run);
      }
      const count = block.samplesUv.length;
      run.samplesUv.push(...block.samplesUv);
      run.arrivalsS.push(...Array(count).fill(block.arrivalS));
      this.#end = { sample: firstSample + count, timeS: startS + count * fit.periodS };
    }
    for (const run of runs) this.#onRun(run);
  }
}

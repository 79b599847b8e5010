// Numbered frames on the server's clock (docs/protocol.md), kept until the server has stored them.

/** @import { Run } from "./timeline.js" */

export const HOLD_S = 600;
const SAMPLES_KIND = 1;
const HEAD_BYTES = 33;
// A small correction of the times is spread over frames, so that they never run backwards.
const [SLEW_SAMPLES, SLEW_BELOW_S] = [0.75, 0.05];

export class Outbox {
  stream = crypto.randomUUID();
  /** @type {{ number: number, data: ArrayBuffer, lengthS: number }[]} */
  #frames = [];
  #nextNumber = 0;
  #nextToSend = 0;
  /** @type {{ sample: number, timeS: number } | null} */
  #end = null;
  /** Whether EEG was dropped for lack of room, since the server last stored some. */
  isOverflowing = false;

  /** How much EEG the server has yet to acknowledge. */
  get heldS() {
    return this.#frames.reduce((sum, frame) => sum + frame.lengthS, 0);
  }

  /**
   * @param {Run} run
   * @param {number} offsetS added to the page's clock, gives the server's
   */
  add(run, offsetS) {
    const { firstSample, periodS } = run;
    let startS = run.startS + offsetS;
    if (this.#end?.sample === firstSample && Math.abs(startS - this.#end.timeS) < SLEW_BELOW_S) {
      const limitS = SLEW_SAMPLES * periodS;
      startS = Math.min(Math.max(startS, this.#end.timeS - limitS), this.#end.timeS + limitS);
    }
    const count = run.samplesUv.length;
    const number = this.#nextNumber++;
    const data = encode(number, run, startS, offsetS);
    this.#frames.push({ number, data, lengthS: count * periodS });
    this.#end = { sample: firstSample + count, timeS: startS + count * periodS };
    while (this.heldS > HOLD_S) {
      this.#frames.shift();
      this.isOverflowing = true;
    }
  }

  /** Returns the frames that this connection has not had, and counts them as sent. */
  takeUnsent() {
    const unsent = this.#frames.filter((frame) => frame.number >= this.#nextToSend);
    this.#nextToSend = this.#nextNumber;
    return unsent.map((frame) => frame.data);
  }

  /** @param {number} nextFrame every frame below it is stored */
  acknowledge(nextFrame) {
    const kept = this.#frames.filter((frame) => frame.number >= nextFrame);
    if (kept.length < this.#frames.length) this.isOverflowing = false;
    this.#frames = kept;
  }

  /** Makes every frame that is held due again, for a new connection. */
  rewind() {
    this.#nextToSend = 0;
  }
}

/**
 * A sample's stamp is the time at which its packet arrived.
 *
 * @param {number} number
 * @param {Run} run
 * @param {number} startS
 * @param {number} offsetS
 */
function encode(number, { firstSample, periodS, arrivalsS, samplesUv }, startS, offsetS) {
  const [count, channelCount] = [samplesUv.length, samplesUv[0].length];
  const samplesAt = HEAD_BYTES + 8 * count;
  const data = new ArrayBuffer(samplesAt + 4 * count * channelCount);
  const bytes = new DataView(data);
  bytes.setUint8(0, SAMPLES_KIND);
  bytes.setUint32(1, number, true);
  bytes.setUint16(5, channelCount, true);
  bytes.setUint16(7, count, true);
  bytes.setBigUint64(9, BigInt(firstSample), true);
  bytes.setFloat64(17, startS, true);
  bytes.setFloat64(25, periodS, true);
  for (const [i, arrivalS] of arrivalsS.entries()) {
    bytes.setFloat64(HEAD_BYTES + 8 * i, arrivalS + offsetS, true);
  }
  for (const [i, valueUv] of samplesUv.flat().entries()) {
    bytes.setFloat32(samplesAt + 4 * i, valueUv, true);
  }
  return data;
}

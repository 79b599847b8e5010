// Runs on the audio thread, and tells the page the power of each block of samples.

import { meanPower } from "./power.js";

/**
 * TypeScript's library for pages does not describe an AudioWorklet's globals.
 *
 * @typedef {object} WorkletScope
 * @property {new () => { port: MessagePort }} AudioWorkletProcessor
 * @property {(name: string, processor: unknown) => void} registerProcessor
 * @property {number} currentTime
 * @property {number} sampleRate
 */
const scope = /** @type {WorkletScope} */ (/** @type {unknown} */ (globalThis));

class PowerMeter extends scope.AudioWorkletProcessor {
  /** @param {Float32Array[][]} inputs */
  process([channels]) {
    if (channels.length) {
      const durationS = channels[0].length / scope.sampleRate;
      this.port.postMessage({ stampS: scope.currentTime, durationS, power: meanPower(channels) });
    }
    return true;
  }
}

scope.registerProcessor("power-meter", PowerMeter);

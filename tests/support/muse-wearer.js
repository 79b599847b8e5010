// Puts an emulated Muse on a head that hears the page. It runs before the page's own scripts.

import { EmulatedMuse } from "./emulated-muse.js";
import { atTime } from "./injected-clock.js";

const BURST_MS = 170;
const TARGET_HZ = 500;
// A much larger response on the forehead would be taken for a blink.
const [RESPONSE_UV, RESPONSE_AT_S, RESPONSE_WIDTH_S] = [12, 0.35, 0.06];

/**
 * The EEG is `backgroundUv`, repeated, plus a made-up response to each rare tone that is counted.
 * The wearer counts them unless the page says to ignore them. If `isPunctual`, the page's clock
 * shows each burst of packets at the time that it was due, however late its timer is.
 *
 * @param {{
 *   backgroundUv: number[][], isAthena: boolean, isLossy: boolean, isPunctual: boolean
 * }} options
 */
export function wearMuse({ backgroundUv, isAthena, isLossy, isPunctual }) {
  /** @type {number[]} */
  const countedS = [];
  const { start } = OscillatorNode.prototype;
  OscillatorNode.prototype.start = function (when = 0) {
    const context = /** @type {AudioContext} */ (this.context);
    const { contextTime = 0, performanceTime = 0 } = context.getOutputTimestamp();
    const isCounting = document.querySelector("[data-panel=ignore]:not([hidden])") === null;
    if (this.frequency.value === TARGET_HZ && isCounting) {
      countedS.push(performanceTime / 1000 + when - contextTime);
    }
    start.call(this, when);
  };

  const muse = new EmulatedMuse({
    isAthena,
    rateHz: 256.05,
    firstCounter: 65_400,
    isLost: (packet, channel) =>
      isLossy && (packet % 307 === 200 || (packet % 211 === 99 && channel === 1)),
    isOvertaken: (packet) => isLossy && packet % 23 === 5,
    eegUv(sample, timeS) {
      const responseUv = countedS
        .slice(-12)
        .map((onsetS) => (timeS - onsetS - RESPONSE_AT_S) / RESPONSE_WIDTH_S)
        .reduce((sum, widths) => sum + RESPONSE_UV * Math.exp(-(widths ** 2) / 2), 0);
      return backgroundUv[sample % backgroundUv.length].map((valueUv) => valueUv + responseUv);
    },
  });
  let dueMs = 1000 * muse.originS;
  setInterval(() => {
    if (!isPunctual) return muse.deliver();
    for (; dueMs <= performance.now(); dueMs += BURST_MS) atTime(dueMs, () => muse.deliver());
  }, BURST_MS);
  Object.defineProperty(navigator, "bluetooth", { value: muse.bluetooth });
  Object.assign(window, { muse });
}

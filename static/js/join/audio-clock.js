// When a tone leaves the speaker, and whether a browser can tell.

import { localS } from "./clock.js";

// No output is this slow, so by now its clock must have started.
const STARTED_BY_S = 1.5;
// This many readings in a row overturn what the earlier ones said.
const MOST_VOTES = 10;

/**
 * Safari before 2024 divides the output's time by the sample rate. Every tone would then seem to
 * be overdue, and be skipped.
 *
 * @param {{ currentTime: number, getOutputTimestamp?: () => { contextTime?: number } }} context
 */
export function hasBrokenClock(context) {
  if (!context.getOutputTimestamp) return true;
  const { contextTime = 0 } = context.getOutputTimestamp();
  return (
    context.currentTime > STARTED_BY_S &&
    contextTime > 0 &&
    contextTime < context.currentTime / 1000
  );
}

/**
 * Converts the audio clock's times to the page's, with the output's delay counted once.
 *
 * Chromium's `getOutputTimestamp` includes that delay. Safari's leaves it out, and Firefox takes it
 * off both of the timestamp's times, where it cancels. So in those two, the timestamp claims that
 * what is being rendered now is also heard now, although `outputLatency` says that it is not.
 */
export class OutputClock {
  #context;
  // Above 0 if the timestamps lack the delay. One reading cannot decide that, because Chromium's
  // looks the same while its audio thread is late.
  #votes = 0;

  /**
   * @param {{
   *   currentTime: number, outputLatency?: number, getOutputTimestamp: () => AudioTimestamp
   * }} context
   */
  constructor(context) {
    this.#context = context;
  }

  /** Added to a time on the audio clock, this gives when it is heard. Null until the output runs. */
  toLocalS() {
    const { contextTime, performanceTime } = this.#context.getOutputTimestamp();
    if (!contextTime || !performanceTime) return null;
    const { currentTime, outputLatency } = this.#context;
    const stampedS = performanceTime / 1000 - contextTime;
    if (!outputLatency) return stampedS;
    const renderedS = localS() - currentTime;
    const vote = stampedS - renderedS < outputLatency / 2 ? 1 : -1;
    this.#votes = Math.max(-MOST_VOTES, Math.min(MOST_VOTES, this.#votes + vote));
    return this.#votes > 0 ? renderedS + outputLatency : stampedS;
  }
}

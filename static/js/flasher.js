// Shows planned stimuli frame by frame, and tells when each one really appeared.
// Rounds and checks on the screen both use it.

import { FlashLimit } from "./rounds/flash-limit.js";

// A stimulus that cannot appear this close to its time is skipped, so flashes never bunch up.
const LATEST_S = 0.15;
export const HALF_FRAME_S = 0.008;

/**
 * @template {{duration_s: number}} S
 * @typedef {object} Display
 * @property {(stimulus: S) => number} dueS its time on the page's clock, or Infinity if unknown
 * @property {(stimulus: S) => boolean} show returns false if it cannot be shown
 * @property {() => void} hide
 * @property {(shown: Shown<S>) => void} onOnset is called in the frame after `show`
 */

/**
 * It reached the screen after `drawnS`, and by `onsetS`.
 *
 * @template S
 * @typedef {S & {drawnS: number, onsetS?: number}} Shown
 */

/** @template {{duration_s: number}} S */
export class Flasher {
  /** @type {S[]} in order of time */
  coming = [];
  /** @type {Shown<S> | null} */
  current = null;
  hasTakenAny = false;
  #display;
  #limit = new FlashLimit(LATEST_S);

  /** @param {Display<S>} display */
  constructor(display) {
    this.#display = display;
  }

  /**
   * Call it in every animation frame.
   *
   * @param {number} nowS the frame's time on the page's clock
   */
  draw(nowS) {
    const { dueS, show, onOnset } = this.#display;
    const shown = this.current;
    if (shown && !shown.onsetS) {
      // What one frame draws reaches the screen as the next one begins.
      shown.onsetS = nowS;
      this.#limit.note(dueS(shown), nowS);
      onOnset(shown);
    }
    if (shown && nowS >= shown.drawnS + shown.duration_s - HALF_FRAME_S) this.hide();
    while (this.coming.length && nowS > dueS(this.coming[0]) + LATEST_S) this.#take();
    const [next] = this.coming;
    if (this.current || !next || nowS < dueS(next) || !this.#limit.allows(dueS(next), nowS)) return;
    this.#take();
    if (show(next)) this.current = { ...next, drawnS: nowS };
  }

  hide() {
    this.current = null;
    this.#display.hide();
  }

  #take() {
    this.hasTakenAny = true;
    this.coming.shift();
  }
}

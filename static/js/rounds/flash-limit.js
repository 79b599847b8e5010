// Keeps a browser that stalls from showing flashes closer together than the plan has them.

const FLASHES = 3;
// A little over a second, which is the time in which the limit for photosensitive people counts.
const SPAN_S = 1.05;

/** A flash that was drawn on time can still appear late. The flashes after it must then wait. */
export class FlashLimit {
  /** @type {{plannedS: number, onsetS: number}[]} */
  #shown = [];
  #slackS;

  /** @param {number} slackS how much shorter than planned the time of three flashes may become */
  constructor(slackS) {
    this.#slackS = slackS;
  }

  /**
   * @param {number} plannedS the flash's place in the plan
   * @param {number} onsetS when it really appeared, on the page's clock
   */
  note(plannedS, onsetS) {
    this.#shown = [...this.#shown, { plannedS, onsetS }].slice(-FLASHES);
  }

  /**
   * @param {number} plannedS the next flash's place in the plan
   * @param {number} nowS the time on the page's clock
   */
  allows(plannedS, nowS) {
    const first = this.#shown.at(-FLASHES);
    if (!first) return true;
    return nowS - first.onsetS >= Math.min(SPAN_S, plannedS - first.plannedS - this.#slackS);
  }
}

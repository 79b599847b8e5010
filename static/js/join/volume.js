// The volume of the tones. It cannot be turned to silence, which would pass for inattention.

import { recall, remember } from "../preferences.js";

const STORED_AS = "volume";
// Five times the usual gain makes up for Windows, which takes 80% off other sound during a call.
const MOST_GAIN = 5;
const SMOOTHING_S = 0.02;

/**
 * Each step of the slider multiplies the gain by the same amount, and the middle gives 1.
 *
 * @param {number} position from 0 to 100
 */
export const gainAt = (position) => MOST_GAIN ** ((position - 50) / 50);

export class Volume {
  #slider;
  /** @type {GainNode | null} */
  #node = null;

  /** @param {HTMLInputElement} slider */
  constructor(slider) {
    this.#slider = slider;
    slider.value = recall(STORED_AS) ?? slider.value;
    slider.addEventListener("input", () => {
      remember(STORED_AS, slider.value);
      const node = this.#node;
      node?.gain.setTargetAtTime(
        gainAt(slider.valueAsNumber),
        node.context.currentTime,
        SMOOTHING_S,
      );
    });
  }

  /**
   * Returns the node that tones pass through, so that a change also reaches those already planned.
   *
   * @param {AudioContext} context
   */
  inputOf(context) {
    if (!this.#node) {
      this.#node = new GainNode(context, { gain: gainAt(this.#slider.valueAsNumber) });
      this.#node.connect(context.destination);
    }
    return this.#node;
  }
}

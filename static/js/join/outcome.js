// Shows the result of a calibration. A usable one stays in view while its participant listens.

import { setText, showText } from "../dom.js";
import { element } from "../elements.js";

/**
 * @typedef {object} Outcome
 * @property {boolean} is_usable
 * @property {string} headline
 * @property {string} meaning
 * @property {string} next_step
 * @property {string} count
 * @property {string} cause
 */

/** @type {Outcome | null} */
let shown = null;

/**
 * @param {string} panel
 * @param {Outcome | null} outcome the server has one only in the verdict's panel
 */
export function showOutcome(panel, outcome) {
  /** @param {string} id */
  const part = (id) => element(id, HTMLElement);
  if (panel !== "listening") shown = outcome;
  part("outcome").hidden = !shown;
  if (panel === "verdict") part("fitting").hidden = Boolean(shown);
  if (!shown) return;
  setText(part("verdict"), shown.headline);
  setText(part("meaning"), shown.meaning);
  setText(part("next-step"), shown.next_step);
  showText(part("counted"), shown.count);
  setText(part("cause"), shown.cause);
  part("cause-details").hidden = !shown.cause;
  part("retry").hidden = shown.is_usable;
}

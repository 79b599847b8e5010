// Shows the result of a calibration. A first usable one stays in view while its participant listens.

import { setText, showText } from "../dom.js";
import { element } from "../elements.js";

/**
 * @typedef {object} Outcome
 * @property {boolean} is_usable
 * @property {boolean} would_replace whether they have a usable calibration already, and must choose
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
  const needsChoice = Boolean(shown && (!shown.is_usable || shown.would_replace));
  if (panel !== "listening" || needsChoice) shown = outcome;
  part("outcome").hidden = !shown;
  if (panel === "verdict") part("fitting").hidden = Boolean(shown);
  if (!shown) return;
  setText(part("verdict"), shown.headline);
  setText(part("meaning"), shown.meaning);
  setText(part("next-step"), shown.next_step);
  showText(part("counted"), shown.count);
  setText(part("cause"), shown.cause);
  part("cause-details").hidden = !shown.cause;
  part("choices").hidden = shown.is_usable && !shown.would_replace;
  part("use-new").hidden = !shown.is_usable;
  part("retry").hidden = shown.is_usable;
  part("stay").hidden = shown.is_usable || shown.would_replace;
}

// The host's button for an attention check. It is offered only when a check can begin.

import { atMost, setText } from "./dom.js";

/**
 * @typedef {object} Checks
 * @property {number} ready
 * @property {number | null} seconds_left
 * @property {number} can_begin_in_s
 * @property {number | null} next_in_s
 *
 * @typedef {object} Snapshot
 * @property {string} session_state
 * @property {string} showing
 * @property {number} min_group_size
 * @property {Checks} checks
 */

/**
 * @param {Snapshot} snapshot
 * @returns {string} why no check can begin now, or an empty string
 */
function obstacle({ session_state: state, showing, min_group_size: least, checks }) {
  if (state !== "running") return "You can check once the session is running.";
  if (checks.seconds_left !== null) return "A check is under way.";
  if (checks.can_begin_in_s > 0) return "The next check can begin in a few seconds.";
  if (showing === "round") return "You can check when the round is over.";
  if (checks.ready < least)
    return `A check needs ${least} people who are ready for it. There are ${checks.ready}.`;
  return "";
}

/** @param {Snapshot} snapshot */
export function showCheckButton(snapshot) {
  const button = document.querySelector("[data-begin-check]");
  if (!(button instanceof HTMLButtonElement)) return;
  const { ready, next_in_s: nextInS } = snapshot.checks;
  const reason = obstacle(snapshot);
  const next =
    nextInS === null
      ? ""
      : ` The next check begins by itself within ${atMost(10 * Math.ceil(nextInS / 10) || 10)}.`;
  button.disabled = reason !== "";
  setText(
    document.querySelector("[data-check-note]"),
    reason || `${ready} people are ready for it.${next}`,
  );
}

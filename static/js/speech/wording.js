// What the panel says about listening.

/**
 * @typedef {object} Status
 * @property {"here" | "other tab" | "other browser" | "simulated" | "nowhere"} where who is listening
 * @property {string[]} inputs
 * @property {boolean} isMuted
 * @property {boolean} isConnected
 * @property {string} sessionState
 */

/** @type {Record<string, string>} */
const NAMES = { microphone: "your microphone", tab: "the shared sound" };

/** @param {Status} status */
export function headline({ where, inputs, isMuted }) {
  if (where === "nowhere") return "Not listening";
  if (where === "simulated") return "A simulated speaker is talking";
  if (where === "other browser") return `Another browser is ${isMuted ? "muted" : "listening"}`;
  if (isMuted) return "Muted";
  const what = inputs.map((input) => NAMES[input]).join(" and ");
  return `Listening to ${what}${where === "other tab" ? ", in another tab" : ""}`;
}

/** @param {Status} status */
export function explanation({ where, isMuted, isConnected, sessionState }) {
  if (sessionState === "ended") return "The session has ended.";
  if (where === "nowhere") return "The gauge needs to hear what the audience hears.";
  if (where === "simulated")
    return "Let this page listen, and the simulated audience follows you instead.";
  if (where === "other browser") return "Only one can listen at a time. You can take over here.";
  if (isMuted) return "Nothing is measured, and the gauge waits.";
  if (!isConnected) return "Reconnecting. The loudness is kept, and will be sent.";
  if (sessionState === "lobby") return "Nothing is sent until the session starts.";
  if (sessionState === "paused") return "Nothing is sent during the pause.";
  return "Only the loudness is sent. No sound leaves this browser.";
}

/**
 * Returns how full the level meter is: 0 at 60 dB below full scale, and 1 at full scale.
 *
 * @param {number} loudness
 */
export const meterLevel = (loudness) => Math.min(1, Math.max(0, 1 + Math.log10(loudness) / 3));

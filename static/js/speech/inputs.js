// Asks the browser for the microphone or a shared tab, and explains what went wrong.

import { canMeter } from "./meters.js";

/** @typedef {"microphone" | "tab"} Input */

/** An error whose message tells the host what to do. */
export class InputError extends Error {}

// Each of these changes the loudness, and some also delay it.
const UNTOUCHED = { autoGainControl: false, echoCancellation: false, noiseSuppression: false };

export const LOST = {
  microphone: "The microphone was unplugged or switched off. Connect it, and listen again.",
  tab: "The tab is no longer shared. Share it again if its sound still matters.",
};

const NO_SOUND =
  "That was shared without its sound. Share again, choose a browser tab, and turn on “Also share tab audio”. Only Chrome and Edge on a computer can share a tab’s sound.";

/** @type {Record<Input, Record<string, string>>} */
const FAULTS = {
  microphone: {
    NotAllowedError:
      "This page may not use the microphone. Allow it with the icon beside the address, and in your computer’s privacy settings. Then try again.",
    NotFoundError: "No microphone was found. Connect one, and try again.",
    NotReadableError:
      "The microphone could not be opened. Another program may be keeping it to itself.",
  },
  tab: {
    NotAllowedError: "No tab was shared. Try again, and choose the tab that plays the sound.",
  },
};

/**
 * Returns why this browser cannot listen to an input, or an empty string if it can.
 *
 * @param {Input} input
 */
export function obstacle(input) {
  if (!isSecureContext) {
    return "A browser listens only on a secure address. Ask your administrator for one that starts with https.";
  }
  if (!navigator.mediaDevices?.getUserMedia || !canMeter()) {
    return "This browser cannot listen. Use a current Chrome, Edge, Firefox or Safari.";
  }
  if (input === "tab" && !navigator.mediaDevices.getDisplayMedia) {
    return "This browser cannot share a tab. Use Chrome or Edge on a computer.";
  }
  return "";
}

/**
 * Returns a stream that has an audio track.
 *
 * @param {Input} input
 * @throws {InputError}
 */
export async function openInput(input) {
  if (obstacle(input)) throw new InputError(obstacle(input));
  const { mediaDevices } = navigator;
  // A browser shares no sound without a picture. The picture is never read.
  const video = { displaySurface: "browser", frameRate: 1, width: 320 };
  const asked =
    input === "tab"
      ? mediaDevices.getDisplayMedia({ audio: UNTOUCHED, video })
      : mediaDevices.getUserMedia({ audio: UNTOUCHED });
  const stream = await asked.catch(({ name }) => {
    throw new InputError(
      FAULTS[input][name] ?? `The browser could not open the ${input} (${name}).`,
    );
  });
  if (stream.getAudioTracks().length) return stream;
  closeInput(stream);
  throw new InputError(NO_SOUND);
}

/** @param {MediaStream} stream */
export function closeInput(stream) {
  for (const track of stream.getTracks()) track.stop();
}

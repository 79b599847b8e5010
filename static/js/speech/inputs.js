// Asks the browser for the microphone or for shared sound, and explains what went wrong.

import { canMeter } from "./meters.js";
import { chosenMicrophone } from "./microphones.js";

/**
 * @typedef {"microphone" | "tab"} Input "tab" is all shared sound, even that of the whole computer
 * @typedef {"browser" | "monitor"} Surface a tab, or the whole screen with the computer's sound
 */

/** An error whose message tells the host what to do. */
export class InputError extends Error {}

// Each of these changes the loudness, and some also delay it.
const UNTOUCHED = { autoGainControl: false, echoCancellation: false, noiseSuppression: false };

export const LOST = {
  microphone:
    "The microphone was unplugged or switched off. Listening goes on when you connect one.",
  tab: "The sound is no longer shared. Share it again if others still speak.",
};

const HOW_TO_SHARE = {
  browser:
    "Share again, choose a browser tab, and turn on “Also share tab audio”. Only Chrome and Edge on a computer offer that.",
  monitor:
    "Share again, choose “Entire screen”, and turn on “Also share system audio”. If your browser does not offer that, join the meeting in a tab of Chrome or Edge, and share that tab.",
};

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
    NotAllowedError:
      "Nothing was shared. If you did not cancel, let the browser record the screen and its sound in your computer’s privacy settings.",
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
    return "This browser cannot share sound. Use Chrome or Edge on a computer.";
  }
  return "";
}

/** Opens the microphone that the host chose, or the usual one if that is not connected. */
async function askForMicrophone() {
  const { mediaDevices } = navigator;
  const { deviceId: exact } = chosenMicrophone();
  const usual = () => mediaDevices.getUserMedia({ audio: UNTOUCHED });
  if (!exact) return usual();
  return mediaDevices
    .getUserMedia({ audio: { ...UNTOUCHED, deviceId: { exact } } })
    .catch((error) => {
      if (["OverconstrainedError", "NotFoundError"].includes(error.name)) return usual();
      throw error;
    });
}

/** @param {Surface} surface */
function askForShare(surface) {
  const options = {
    audio: UNTOUCHED,
    // A browser shares no sound without a picture. The picture is never read.
    video: { displaySurface: surface, frameRate: 1, width: 320 },
    systemAudio: "include",
    audioSelection: "preferred",
    selfBrowserSurface: "exclude",
  };
  return navigator.mediaDevices.getDisplayMedia(options);
}

/**
 * Returns a stream that has an audio track.
 *
 * @param {Input} input
 * @param {Surface} [surface] what the browser offers first, for shared sound
 * @throws {InputError}
 */
export async function openInput(input, surface = "browser") {
  if (obstacle(input)) throw new InputError(obstacle(input));
  const asked = input === "tab" ? askForShare(surface) : askForMicrophone();
  const stream = await asked.catch(({ name }) => {
    throw new InputError(FAULTS[input][name] ?? `The browser could not open the sound (${name}).`);
  });
  if (stream.getAudioTracks().length) return stream;
  closeInput(stream);
  throw new InputError(`That was shared without its sound. ${HOW_TO_SHARE[surface]}`);
}

/** @param {MediaStream} stream */
export function closeInput(stream) {
  for (const track of stream.getTracks()) track.stop();
}

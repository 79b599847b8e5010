// The computer's microphones, and the one that the host has chosen in this browser.

import { recall, remember } from "../preferences.js";

/** @typedef {{ deviceId: string, label: string }} Microphone */

/**
 * Returns none until the host has allowed the page to listen, since a browser names none before.
 *
 * @returns {Promise<Microphone[]>}
 */
export async function connectedMicrophones() {
  const devices = await navigator.mediaDevices.enumerateDevices();
  return devices.filter(({ kind, label }) => kind === "audioinput" && label);
}

/** @type {Microphone} for a browser that refuses storage */
let kept = { deviceId: "", label: "" };

/** @returns {Microphone} with empty strings if the host has not chosen */
export const chosenMicrophone = () => ({
  deviceId: recall("microphone.id") ?? kept.deviceId,
  label: recall("microphone.label") ?? kept.label,
});

/** @param {Microphone} microphone */
export function chooseMicrophone({ deviceId, label }) {
  kept = { deviceId, label };
  remember("microphone.label", label);
  remember("microphone.id", deviceId);
}

/**
 * Lists the microphones in a menu. It is left alone if nothing has changed, as it may be open.
 *
 * @param {HTMLSelectElement} menu
 * @param {Microphone[]} microphones
 * @param {string} selectedId
 */
export function showMicrophones(menu, microphones, selectedId) {
  const shown = JSON.stringify([microphones, selectedId]);
  if (menu.dataset.shown === shown) return;
  menu.dataset.shown = shown;
  menu.replaceChildren(
    ...microphones.map(
      ({ label, deviceId: id }) => new Option(label, id, false, id === selectedId),
    ),
  );
}

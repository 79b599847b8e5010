// The panel in which a host lets the page listen, mutes it and stops it.

import { setText, showText } from "../dom.js";
import { element } from "../elements.js";
import { localS } from "../join/clock.js";
import { InputError, LOST, obstacle } from "./inputs.js";
import { Listener } from "./listener.js";
import {
  chooseMicrophone,
  chosenMicrophone,
  connectedMicrophones,
  showMicrophones,
} from "./microphones.js";
import { Uplink } from "./uplink.js";
import { Wish } from "./wish.js";
import { explanation, headline, meterLevel } from "./wording.js";

/** @typedef {import("./inputs.js").Input} Input */
/** @typedef {import("./inputs.js").Surface} Surface */

const NO_SOUND_AFTER_S = 15;
const NO_SOUND = {
  microphone:
    "No sound is arriving from your microphone. If you are speaking, check that it is the right one, and that it is switched on.",
  tab: "The shared sound is silent. If someone is speaking, check that you shared the right tab or screen.",
};
const REFUSED = "Listening has stopped, because you are signed out or no longer host this session.";
// How much of the meter is left after each value, so that it falls smoothly.
const METER_FALL = 0.97;

const panel = element("speech", HTMLElement);
const levels = {
  microphone: element("speech-microphone-level", HTMLProgressElement),
  tab: element("speech-tab-level", HTMLProgressElement),
};
const menu = element("speech-menu", HTMLSelectElement);
const microphone = element("speech-microphone", HTMLButtonElement);
const mute = element("speech-mute", HTMLButtonElement);
const stop = element("speech-stop", HTMLButtonElement);
// The presenter view has no controls for sharing.
const sharing = panel.querySelector("details");

const { session = "", socket = "", state = "" } = panel.dataset;
let problem = obstacle("microphone");
let isOpening = false;
/** @type {Promise<unknown>} */
let opened = Promise.resolve();
let isOver = false;
/** @type {import("./microphones.js").Microphone[]} */
let microphones = [];
/** The name of a microphone that was unplugged while this page listened to it. */
let unplugged = "";

const wish = new Wish(session, follow);
const listener = new Listener((loudness) => {
  for (const [input, level] of Object.entries(levels)) {
    level.value = Math.max(meterLevel(loudness[input] ?? 0), level.value * METER_FALL);
  }
}, lose);
const uplink = new Uplink(socket, wish.namePage(), listener, {
  onNews() {
    if (listener.inputs.length) wish.renew();
    resume();
    show();
  },
  onReplaced(source) {
    listener.closeAll();
    unplugged = "";
    // Otherwise this page would start again unasked when the other browser stops.
    if (!wish.isInThisBrowser(source)) wish.inputs = [];
    show();
  },
  onRefused() {
    isOver = true;
    if (uplink.situation?.session_state !== "ended") problem = REFUSED;
    end();
  },
});

/**
 * Opens an input, and returns whether that worked.
 *
 * @param {Input} input
 * @param {Surface} [surface]
 */
async function open(input, surface) {
  isOpening = true;
  try {
    opened = listener.open(input, surface);
    await opened;
    microphones = await connectedMicrophones();
    return true;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    problem = error.message;
    return false;
  } finally {
    isOpening = false;
  }
}

/**
 * @param {Input} input
 * @param {Surface} [surface]
 */
async function start(input, surface) {
  if (isOpening) return;
  // A tab is added to the microphone, even if another page of this browser had that open.
  const bringsMicrophone = where() === "other tab" && wish.inputs.includes("microphone");
  problem = "";
  if (await open(input, surface)) {
    if (input === "tab" && sharing) sharing.open = false;
    else unplugged = "";
    if (input === "tab" && bringsMicrophone) await open("microphone");
    wish.renew();
    wish.inputs = listener.inputs;
    uplink.takeOver();
  }
  follow();
}

/**
 * Goes on with another microphone if there is one, as meeting software does.
 *
 * @param {Input} input
 * @param {string} name
 */
async function lose(input, name) {
  problem = LOST[input];
  show();
  if (input === "microphone") {
    unplugged = name;
    problem = (await open(input)) ? "" : LOST[input];
  }
  if (wish.inputs.length) wish.inputs = listener.inputs;
  if (!listener.inputs.length) uplink.stop();
  follow();
}

/** Changes to the microphone that the host has chosen, or to any that ends an interruption. */
async function followMicrophones() {
  await Promise.allSettled([opened]);
  microphones = await connectedMicrophones();
  const chosen = microphones.find(({ deviceId }) => deviceId === chosenMicrophone().deviceId);
  const isDue = listener.microphone
    ? chosen && chosen.deviceId !== listener.microphone.deviceId
    : unplugged && microphones.length && ["here", "nowhere"].includes(where());
  if (isDue) await start("microphone");
  show();
}

/** Goes on where a page of this browser left off, because it was reloaded or closed. */
async function resume() {
  const isFree = uplink.isConnected && uplink.situation?.hearing === "absent";
  if (!isFree || isOver || isOpening || listener.inputs.length || !wish.isFresh) return;
  if (wish.inputs.includes("tab")) {
    if (wish.isJustRenewed) return; // Calling the share lost would end it.
    // A browser shares a tab only after a click.
    problem = LOST.tab;
    wish.inputs = wish.inputs.filter((input) => input !== "tab");
  }
  if (!wish.inputs.length) return;
  if (!(await open("microphone"))) wish.inputs = [];
  follow();
}

/** Does what the host last asked for, in this tab or another. */
function follow() {
  const hasChanged = listener.isMuted !== wish.isMuted;
  listener.isMuted = wish.isMuted;
  if (listener.inputs.length && !isOpening && (isOver || !wish.inputs.length)) {
    uplink.report();
    listener.closeAll();
    uplink.stop();
  } else if (hasChanged) {
    uplink.report();
  }
  show();
}

function end() {
  unplugged = "";
  wish.inputs = [];
  wish.isMuted = false;
  follow();
}

/** @returns {import("./wording.js").Status["where"]} */
function where() {
  if (listener.inputs.length) return "here";
  const source = uplink.situation?.source;
  if (isOver || !source || source === uplink.page) return "nowhere";
  if (source === "stand-in") return "simulated"; // cbci_web/audiences/talker.py
  if (!wish.isInThisBrowser(source)) return "other browser";
  return wish.inputs.length ? "other tab" : "nowhere";
}

/** Returns what the host should know about the inputs that are open here, or an empty string. */
function warning() {
  // Shared sound is silent whenever the host speaks, but a microphone always has some hiss.
  const input = listener.microphone ? "microphone" : "tab";
  if (!wish.isMuted && localS() - listener.soundAtS[input] > NO_SOUND_AFTER_S)
    return NO_SOUND[input];
  const missing = [chosenMicrophone().label, unplugged].find(
    (name) => name && !microphones.some(({ label }) => label === name),
  );
  if (!missing || !listener.microphone) return "";
  return `“${missing}” is not connected, so this page listens to “${listener.microphone.label}”.`;
}

function showInputs() {
  const { inputs, microphone: inUse } = listener;
  const isListed = microphones.length && !menu.hidden && !isOver;
  element("speech-microphone-row", HTMLElement).hidden = !inUse && !isListed;
  element("speech-tab-row", HTMLElement).hidden = !inputs.includes("tab");
  levels.microphone.hidden = !inUse;
  if (wish.isMuted) levels.microphone.value = levels.tab.value = 0;
  if (!isOpening) showMicrophones(menu, microphones, (inUse ?? chosenMicrophone()).deviceId);
  panel.toggleAttribute("data-keeps-page", inputs.length > 0); // See in-place.js.
}

function show() {
  const place = where();
  const isOurs = place === "here" || place === "other tab";
  const status = {
    where: place,
    inputs: place === "here" ? listener.inputs : wish.inputs,
    isMuted: isOurs ? wish.isMuted : uplink.situation?.hearing === "muted",
    isConnected: uplink.isConnected,
    sessionState: uplink.situation?.session_state ?? state,
  };
  const isOn = place !== "nowhere" && place !== "simulated" && !status.isMuted;
  const heading = element("speech-status", HTMLElement);
  setText(heading, headline(status));
  heading.classList.toggle("on", isOn);
  setText(element("speech-explanation", HTMLElement), explanation(status));
  showText(element("speech-problem", HTMLElement), problem || (place === "here" ? warning() : ""));
  showInputs();
  // Opening the microphone here would end another tab's share.
  const hasMicrophone = place === "other tab" || listener.inputs.includes("microphone");
  microphone.hidden = isOver || hasMicrophone;
  microphone.disabled = Boolean(obstacle("microphone"));
  microphone.classList.toggle("primary", place === "nowhere");
  if (sharing) sharing.hidden = isOver;
  mute.hidden = stop.hidden = !isOurs;
  setText(mute, wish.isMuted ? "Unmute" : "Mute");
  mute.classList.toggle("primary", wish.isMuted);
}

microphone.addEventListener("click", () => start("microphone"));
for (const surface of /** @type {Surface[]} */ (["browser", "monitor"])) {
  const button = panel.querySelector(`[data-share-sound=${surface}]`);
  button?.addEventListener("click", () => start("tab", surface));
}
menu.addEventListener("change", () => {
  chooseMicrophone(microphones[menu.selectedIndex]);
  menu.dataset.shown = ""; // If this one cannot be opened, the menu goes back.
  followMicrophones();
});
if (!obstacle("microphone")) {
  navigator.mediaDevices.addEventListener("devicechange", followMicrophones);
  addEventListener("storage", ({ key }) => key?.endsWith("microphone.id") && followMicrophones());
  followMicrophones();
}
mute.addEventListener("click", () => {
  wish.isMuted = !wish.isMuted;
  follow();
});
stop.addEventListener("click", () => {
  problem = "";
  end();
});
// The last second would otherwise be lost.
addEventListener("pagehide", () => uplink.report());
follow();

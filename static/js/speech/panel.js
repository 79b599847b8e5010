// The panel in which a host lets the page listen, mutes it and stops it.

import { setText, showText } from "../dom.js";
import { element } from "../elements.js";
import { localS } from "../join/clock.js";
import { InputError, LOST, obstacle } from "./inputs.js";
import { Listener } from "./listener.js";
import { Uplink } from "./uplink.js";
import { Wish } from "./wish.js";
import { explanation, headline, meterLevel } from "./wording.js";

/** @typedef {import("./inputs.js").Input} Input */

const NO_SOUND_AFTER_S = 15;
const NO_SOUND =
  "No sound is arriving. If someone is speaking, check which microphone the browser uses, and that it is switched on.";
const REFUSED = "Listening has stopped, because you are signed out or no longer host this session.";
// How much of the meter is left after each value, so that it falls smoothly.
const METER_FALL = 0.97;

const panel = element("speech", HTMLElement);
const level = element("speech-level", HTMLProgressElement);
const microphone = element("speech-microphone", HTMLButtonElement);
const mute = element("speech-mute", HTMLButtonElement);
const stop = element("speech-stop", HTMLButtonElement);
// Only a page that never reloads has a button. The others have a link to that page.
const tab = element("speech-tab", HTMLElement);

const { session = "", socket = "", state = "" } = panel.dataset;
let problem = obstacle("microphone");
let isOpening = false;
let isOver = false;

const wish = new Wish(session, follow);
const listener = new Listener(
  (loudness) => {
    level.value = Math.max(
      meterLevel(Math.max(...Object.values(loudness))),
      level.value * METER_FALL,
    );
  },
  (input) => {
    problem = LOST[input];
    wish.inputs = listener.inputs;
    if (!listener.inputs.length) uplink.stop();
    show();
  },
);
const uplink = new Uplink(socket, wish.namePage(), listener, {
  onNews() {
    if (listener.inputs.length) wish.renew();
    resume();
    show();
  },
  onReplaced(source) {
    listener.closeAll();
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
 */
async function open(input) {
  isOpening = true;
  try {
    await listener.open(input);
    return true;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    problem = error.message;
    return false;
  } finally {
    isOpening = false;
  }
}

/** @param {Input} input */
async function start(input) {
  // A tab is added to the microphone, even if another page of this browser had that open.
  const bringsMicrophone = where() === "other tab" && wish.inputs.includes("microphone");
  problem = "";
  if (await open(input)) {
    if (input === "tab" && bringsMicrophone) await open("microphone");
    wish.renew();
    wish.inputs = listener.inputs;
    uplink.takeOver();
  }
  follow();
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
  const isSilent = isOn && place === "here" && localS() - listener.soundAtS > NO_SOUND_AFTER_S;
  const heading = element("speech-status", HTMLElement);
  setText(heading, headline(status));
  heading.classList.toggle("on", isOn);
  setText(element("speech-explanation", HTMLElement), explanation(status));
  showText(element("speech-problem", HTMLElement), problem || (isSilent ? NO_SOUND : ""));
  level.hidden = place !== "here";
  if (!isOn || isSilent) level.value = 0;
  // Opening the microphone here would end another tab's share.
  const hasMicrophone = place === "other tab" || listener.inputs.includes("microphone");
  microphone.hidden = isOver || hasMicrophone;
  microphone.disabled = Boolean(obstacle("microphone"));
  microphone.classList.toggle("primary", place === "nowhere");
  tab.hidden = isOver || (isOurs && status.inputs.includes("tab"));
  mute.hidden = stop.hidden = !isOurs;
  setText(mute, wish.isMuted ? "Unmute" : "Mute");
  mute.classList.toggle("primary", wish.isMuted);
}

microphone.addEventListener("click", () => start("microphone"));
if (tab instanceof HTMLButtonElement) tab.addEventListener("click", () => start("tab"));
mute.addEventListener("click", () => {
  wish.isMuted = !wish.isMuted;
  follow();
});
stop.addEventListener("click", () => {
  problem = "";
  end();
});
// Start, Pause and Save reload the console. The last second would otherwise be lost.
addEventListener("pagehide", () => uplink.report());
follow();

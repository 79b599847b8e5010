// Shows the state that the server sends to a participant's page.

import { setText, showText } from "../dom.js";
import { drawHead, giveAdvice } from "./head.js";
import { showOutcome } from "./outcome.js";

const byId = (id) => document.getElementById(id);
const IDLE_PANELS = ["questions", "paused", "left", "new-form", "withdrawn", "ended", "replaced", "signed-out"];
const WAITING = { lobby: "You are ready. The host has not started yet", paused: "The host has paused the session" };
const CHECK_PANELS = ["sound", "pictures", "ignore", "attend", "count", "verdict", "listening"];
const NO_SIGNAL = "No signal from your headset. Check that it is on and connected, and that its sensors touch your skin.";
const UNUSABLE = "Your headset is connected, but the server gets no EEG from it that it can use. Check your network, and that the sensors touch your skin.";
let shownPanel;

export function showPanels(state, { view, hasTones, isDown, player, headset, mode, tones }) {
  const { panel } = state;
  const isSpeech = mode === "speech";
  const isIdle = IDLE_PANELS.includes(panel);
  showRecording(view, state);
  byId("controls").hidden = isIdle && !["paused", "questions"].includes(panel);
  byId("pause").hidden = isIdle;
  byId("no-signal").hidden = isIdle || state.has_signal || !state.has_headset || ["headset", "signal"].includes(panel);
  setText(byId("no-signal-why"), headset.controls.isStreaming ? UNUSABLE : NO_SIGNAL);
  byId("skip").hidden = isIdle || ["listening", "following", "rounds", "pictures"].includes(panel) || (isSpeech && CHECK_PANELS.includes(panel));
  byId("checking").hidden = !state.is_checking;
  if (isSpeech) byId("just-listen").hidden = !CHECK_PANELS.includes(panel) || panel === "pictures";
  if (byId("other-cues")) byId("other-cues").hidden = !CHECK_PANELS.includes(panel) || panel === "pictures";
  byId("no-sound").hidden = !hasTones || player.hasSound || player.cannotTime;
  byId("no-timing").hidden = isIdle || state.sees_pictures || !player.cannotTime || (isSpeech && !CHECK_PANELS.includes(panel));
  byId("loudness").hidden = !hasTones && (state.sees_pictures || !["sound", "ignore", "attend"].includes(panel));
  showWaysToConnect(state, headset);
  showText(byId("restart-reason"), !isIdle && state.restart_reason);
  showText(byId("notice"), state.notice);
  if (panel !== shownPanel) enter(panel);
  byId("connecting").hidden = panel !== "headset" || !headset.isConnected;

  if (panel === "signal") {
    drawHead(byId("head"), state.channels);
    giveAdvice(byId("signal-advice"), state.channels);
    byId("signal-next").disabled = byId("come-back").disabled = !state.has_signal;
    byId("come-back").hidden = byId("come-back-note").hidden = !state.can_come_back;
    byId("signal-next").classList.toggle("primary", !state.can_come_back);
    const labels = isSpeech ? ["Listen without the checks", "Start listening"] : [state.sees_pictures ? "Other choices" : "Check my sound first", "Continue"];
    setText(byId("signal-next"), labels[state.can_come_back ? 0 : 1]);
    const next = state.can_come_back || isSpeech || state.sees_pictures ? "" : "Put your earphones on first: four tones will play.";
    setText(byId("signal-note"), state.has_signal ? next : "Waiting for a steady signal.");
  }
  for (const part of document.querySelectorAll("[data-reuse]")) part.hidden = !state.can_reuse;
  for (const part of document.querySelectorAll("[data-borrow]")) part.hidden = !state.can_borrow;
  for (const button of document.querySelectorAll("[data-begins-calibration]")) button.classList.toggle("primary", !state.can_reuse && !state.can_borrow);
  byId("go-back").hidden = !state.can_go_back;
  byId("go-on").hidden = !state.has_calibrated;
  setText(byId("calibrate-again"), state.has_calibrated ? "Calibrate again" : "Calibrate");
  byId("usual-length").hidden = state.is_going_on;
  byId("further-length").hidden = !state.is_going_on;
  showText(byId("standing"), state.standing);
  for (const part of document.querySelectorAll("[data-before-block]")) part.hidden = state.is_playing;
  for (const part of document.querySelectorAll("[data-in-block]")) {
    part.hidden = !state.is_playing;
    part.querySelector("progress").value = state.progress;
  }
  showOutcome(panel, state.outcome);
  const counted = state.is_counted && !isDown ? "You are listening, and in the count" : "You are not in the count just now";
  const isInterrupted = state.round?.state === "running";
  const interruption = tones === "continuous" ? "The tones have stopped for a round" : "A round is under way";
  setText(byId(panel === "following" ? panel : "listening"), isInterrupted ? interruption : ((state.has_signal && WAITING[state.session_state]) || counted));
}

function showWaysToConnect({ panel }, headset) {
  const isWanted = !headset.isConnected && (["headset", "signal"].includes(panel) || !byId("no-signal").hidden);
  const { isPhone, hasBluetooth } = headset.controls.support;
  const pairing = byId("pairing");
  byId("connect").hidden = !isWanted;
  setText(byId("connect-heading"), panel === "signal" ? "Use another headset" : "Connect your headset");
  if (isWanted && panel === "headset" && shownPanel !== panel) pairing.open = !isPhone && !hasBluetooth;
  if (panel !== "headset" && panel !== shownPanel) pairing.open = false;
  pairing.hidden = !isWanted || isPhone;
}

function showRecording({ isOn, status, notice, canResume }, { round, is_checking: isChecking }) {
  byId("recording").classList.toggle("on", isOn);
  setText(byId("recording"), status);
  showText(byId("untold"), notice);
  byId("resume").disabled = !canResume;
  for (const promise of document.querySelectorAll("[data-unrecorded]")) promise.hidden = isOn;
  document.title = [round?.state === "inviting" && "New round", isChecking && "Attention check", isOn && "● Recording", byId("title").textContent, "CBCI"].filter(Boolean).join(" · ");
}

function enter(panel) {
  for (const section of document.querySelectorAll("[data-panel]")) section.hidden = section.dataset.panel !== panel;
  for (const step of document.querySelectorAll(".steps li")) {
    step.ariaCurrent = step.dataset.for.split(" ").includes(panel) ? "step" : null;
  }
  document.querySelector(".steps").hidden = IDLE_PANELS.includes(panel) || panel === "rounds";
  const first = { headset: "#connect-heading", count: "#count" }[panel] ?? `[data-panel="${panel}"] h2`;
  if (panel === "count") byId("count").value = "";
  if (shownPanel) document.querySelector(first).focus();
  shownPanel = panel;
}

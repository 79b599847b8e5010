// Shows the state that the server sends to a participant's page.

import { setText, showText } from "../dom.js";
import { drawHead, giveAdvice } from "./head.js";

const byId = (id) => document.getElementById(id);
const title = document.title;
const IDLE_PANELS = ["paused", "left", "ended"];
const VERDICTS = { ready: "You are ready", weak: "Weak: you will count for less", unusable: "Please try again" };
const WAITING = { lobby: "You are ready. The host has not started yet", paused: "The host has paused the tones" };
let shownPanel;

export function showPanels(state, needsSound) {
  const { panel } = state;
  const isIdle = IDLE_PANELS.includes(panel);
  showRecording(state);
  byId("controls").hidden = isIdle;
  byId("no-signal").hidden = isIdle || state.has_signal || !state.has_headset || ["headset", "signal"].includes(panel);
  byId("skip").hidden = isIdle || ["listening", "rounds"].includes(panel);
  byId("no-sound").hidden = !needsSound;
  byId("pairing").hidden = !["headset", "signal"].includes(panel) && byId("no-signal").hidden;
  showText(byId("restart-reason"), !isIdle && state.restart_reason);
  showText(byId("notice"), state.notice);
  if (panel !== shownPanel) enter(panel);

  if (panel === "signal") {
    drawHead(byId("head"), state.channels);
    giveAdvice(byId("signal-advice"), state.channels);
    byId("signal-next").disabled = !state.has_signal;
  }
  byId("reuse").hidden = !state.can_reuse || state.is_playing;
  for (const part of document.querySelectorAll("[data-before-block]")) part.hidden = state.is_playing;
  for (const part of document.querySelectorAll("[data-in-block]")) {
    part.hidden = !state.is_playing;
    part.querySelector("progress").value = state.progress;
  }
  showOutcome(state.outcome);
  const counted = state.is_counted ? "You are listening, and in the count" : "You are not in the count just now";
  const isInterrupted = state.round?.state === "running";
  setText(byId("listening"), isInterrupted ? "The tones have stopped for a round" : (WAITING[state.session_state] ?? counted));
}

export function showDisconnected(isFinal) {
  const text = isFinal ? "You are signed out. Stop the bridge to be sure that nothing is recorded" : "Reconnecting. Recording may still be on";
  setText(byId("recording"), text);
}

function showRecording({ is_recording: isOn, is_simulated: isSimulated, round }) {
  byId("recording").classList.toggle("on", isOn);
  setText(byId("recording"), isOn ? `Recording is on${isSimulated ? " (simulated EEG)" : ""}` : "Not recording");
  document.title = [round?.state === "inviting" && "New round", isOn && "● Recording", title].filter(Boolean).join(" · ");
}

function enter(panel) {
  for (const section of document.querySelectorAll("[data-panel]")) section.hidden = section.dataset.panel !== panel;
  for (const step of document.querySelectorAll(".steps li")) {
    step.ariaCurrent = step.dataset.for.split(" ").includes(panel) ? "step" : null;
  }
  document.querySelector(".steps").hidden = IDLE_PANELS.includes(panel) || panel === "rounds";
  byId("pairing").open = panel === "headset";
  if (shownPanel) document.querySelector(`[data-panel="${panel}"] h2`).focus();
  shownPanel = panel;
}

function showOutcome(outcome) {
  byId("outcome").hidden = !outcome;
  byId("fitting").hidden = Boolean(outcome);
  setText(byId("verdict"), outcome ? VERDICTS[outcome.verdict] : "Working out your result");
  if (!outcome) return;
  const { counted, played, band } = outcome;
  const rate = (value) => (value === null ? "Not measured" : `${Math.round(value)}%`);
  const isOff = Math.abs(counted - played) > 0.2 * played;
  setText(byId("advice"), outcome.advice);
  setText(byId("counted"), `${counted}, and ${played} were played.${isOff ? " That is far off: check that you count the rare tone." : ""}`);
  setText(byId("discrimination"), rate(outcome.discrimination_rate) + (band ? ` (band: ${band})` : ""));
  setText(byId("balanced"), rate(outcome.balanced_rate));
  byId("accept").hidden = outcome.verdict === "unusable";
}

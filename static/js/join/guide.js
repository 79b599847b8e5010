// A participant's page. It runs on the server's messages and on no timer of its own, because a
// hidden tab's timers are slowed.

import { showText } from "../dom.js";
import { startGauge } from "../gauge/gauge.js";
import { PictureScreen } from "../pictures/screen.js";
import { Rounds } from "../rounds/taking-part.js";
import { connect } from "../socket.js";
import { drawBridgeTrace } from "./bridge-trace.js";
import { ServerClock } from "./clock.js";
import { OwnHeadset } from "./own-headset.js";
import { stops } from "./own-stops.js";
import { showPanels } from "./panels.js";
import { Player } from "./player.js";
import { Recording } from "./recording.js";
import { Talks } from "./talks.js";
import { Volume } from "./volume.js";
import { Wakefulness } from "./wakefulness.js";

const UNREACHABLE = "That did not reach the server. Try again.";
// The server has stored older reports, and takes no repeats of them.
const REPEATED_FOR_MS = 45_000;
const ASKS_FOR_PICTURES = ["begin-pictures", "begin-block", "come-back", "reuse", "borrow", "go-back", "join-checks"];
const byId = (id) => document.getElementById(id);
const form = byId("guide");
const [targetHz, toneS] = [form.dataset.targetHz, form.dataset.toneS].map(Number);
const standardsHz = form.dataset.standardsHz.split(",").map(Number);

const clock = new ServerClock();
const player = new Player(clock, reportOnset, () => socket.send({ type: "refresh" }), new Volume(byId("volume")));
const headset = new OwnHeadset(form, clock, show);
const recording = new Recording(stops, form.action, () => headset.isConnected);
const wakefulness = new Wakefulness();
const rounds = new Rounds(clock, act, report);
const pictures = form.dataset.cues === "screen" ? new PictureScreen(clock, (onsets) => report({ type: "seen", onsets }), () => act("stop-pictures")) : null;
const talks = byId("talks") && new Talks((message) => socket.send(message));
let reports = [];
let gauge = null;
let latest = null;
let isDown = false;
let isUnreachable = false;

const takers = { pong: takePong, state: takeState, trace: takeTrace, programme: takeProgramme, refused: ({ message }) => talks.refuse(message), replaced: () => end("replaced") };
const socket = connect(form.dataset.socket, {
  onMessage: (message) => takers[message.type](message),
  onDown(isFinal) {
    isDown = true;
    recording.lose();
    if (isFinal) end("signed-out");
    else show();
  },
});
stops.listeners.push(() => {
  if (latest) obey();
  socket.send({ type: "refresh" });
});

/** The server has closed this page for good. */
function end(panel) {
  socket.close();
  recording.close(panel);
  [latest, isDown] = [{ panel, progress: 0, tones: [], round: null, outcome: null }, false];
  obey();
}

/** Brings the headset, the tones and the page into line with `recording`. */
function obey() {
  const { isStopped, isOver, panel } = recording;
  if (isStopped) player.cancel(() => true);
  else player.follow(latest.tones.filter((tone) => !tone.picture));
  const isBetweenTalks = panel === "ended" && Boolean(talks?.areLeft);
  talks?.offer(!isOver || panel === "ended");
  if (isBetweenTalks) headset.rest();
  else if (panel === "ended") headset.finish();
  else if (isOver) headset.stop();
  else headset.follow(isStopped);
  wakefulness.set(!isOver || isBetweenTalks, player.context);
  show();
  pictures?.follow(isStopped || !latest.sees_pictures ? { tones: [], progress: 0 } : latest, byId("recording"));
  if (pictures) byId("pictures-missed").hidden = !pictures.hasMissed;
  rounds.follow(isStopped ? { round: null } : latest);
  showGauge(latest.shows_gauge && ["listening", "following"].includes(panel));
}

function show() {
  if (!latest) return;
  const view = recording.view(headset.isRecording);
  const state = recording.isStopped ? { ...latest, panel: view.panel, is_playing: false, is_checking: false, notice: "" } : latest;
  const hasTones = (state.is_playing && !state.sees_pictures) || (state.panel === "listening" && form.dataset.cues !== "markers");
  form.toggleAttribute("data-sees-pictures", Boolean(state.sees_pictures));
  showPanels(headset.amend(state), { view, hasTones, isDown, player, headset, ...form.dataset });
}

function takeTrace(trace) {
  if (!headset.isConnected) drawBridgeTrace(trace);
}

function takeProgramme({ html }) {
  talks.take(html);
  obey();
}

function takePong(pong) {
  clock.add(pong);
  if (!clock.isKnown) socket.send(clock.ping());
}

function takeState(state) {
  if (isDown && isUnreachable) showText(byId("problem"), "");
  if (isDown) for (const { message } of reports) socket.send(message);
  [latest, isDown] = [state, false];
  if (talks?.follow(state.talk)) showGauge(false);
  recording.take(state);
  stops.deliver();
  obey();
  if (!recording.isStopped && state.outcome?.is_usable && !state.outcome.would_replace) act("accept");
  if (pictures?.isStopped && state.tones.some((tone) => tone.counted)) act("stop-pictures");
  socket.send({ type: "presence", has_sound: player.hasSound, output_latency_s: player.outputLatencyS, wants_trace: !headset.isConnected });
  // After the page has been drawn, so that drawing does not count as time on the way back.
  socket.send(clock.ping());
}

function reportOnset(id, onsetS) {
  report({ type: "heard", id, onset_s: onsetS });
}

/**
 * Sends it now if it can, and again after each lost connection, since a fault may have lost it.
 * @param {object} message
 */
function report(message) {
  const atMs = performance.now();
  reports = [...reports.filter((kept) => atMs - kept.atMs < REPEATED_FOR_MS), { atMs, message }];
  if (!isDown) socket.send(message);
  return true;
}

function showGauge(isShown) {
  byId("group-gauge").hidden = !isShown;
  if (isShown) {
    gauge ??= startGauge(document.querySelector("[data-gauge]"));
  } else {
    gauge?.close();
    gauge = null;
  }
}

/** Resolves to whether it worked. */
async function act(action, fields = {}) {
  const body = new FormData(form);
  for (const [name, value] of Object.entries({ action, ...fields })) body.set(name, value);
  body.set("output_latency_s", player.outputLatencyS ?? "");
  let problem = "";
  try {
    const response = await fetch(form.action, { method: "POST", body, headers: { Accept: "application/json" }, keepalive: true });
    if (!response.ok) problem = (await response.json()).message;
  } catch {
    problem = UNREACHABLE;
  }
  isUnreachable = problem === UNREACHABLE;
  showText(byId("problem"), problem);
  if (!problem) socket.send({ type: "refresh" });
  return !problem;
}

form.addEventListener("click", async ({ target }) => {
  const { action, ask, playTarget } = target.closest("button")?.dataset ?? {};
  if (playTarget !== undefined && !latest?.is_checking) player.sample([targetHz], toneS);
  if (!action || (ask && !confirm(ask))) return;
  if (["pause", "leave"].includes(action)) return stops.add(action, form.action);
  if (action === "resume" && !recording.resume()) return;
  if (action === "come-back" && !latest?.sees_pictures) {
    await player.warmUp();
  } else {
    player.turnOn();
  }
  if (action === "use-tones" || (["confirm-signal", "join-checks"].includes(action) && !latest?.sees_pictures)) checkSound();
  if (pictures && ASKS_FOR_PICTURES.includes(action)) pictures.isStopped = false;
  await act(action, { stops: latest?.stops });
});

form.addEventListener("submit", (event) => {
  event.preventDefault();
  act("report-count");
});

byId("sound-on").addEventListener("click", () => player.turnOn());
byId("sound-check").addEventListener("click", checkSound);
// The press that connects a headset also turns the sound on, after a reload in mid-meeting too.
byId("connect").addEventListener("click", ({ target }) => target.closest("button") && player.turnOn());
byId("volume").addEventListener("change", () => {
  // While tones are planned, one more would be taken for one of them.
  if (latest && !latest.tones.length && !latest.is_playing && latest.round?.state !== "running") player.sample([standardsHz[0]], toneS);
});

async function checkSound() {
  const standard = (i) => standardsHz[i % standardsHz.length];
  await player.sample([standard(0), standard(1), targetHz, standard(2)], toneS);
  byId("sound-heard").disabled = player.cannotTime;
}

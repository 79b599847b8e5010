// The presenter view: its gauge, full screen, and controls that fade while nobody uses them.

import { startGauge } from "./gauge.js";

const IDLE_AFTER_MS = 4000;

const { body, documentElement } = document;
const button = /** @type {HTMLButtonElement} */ (document.querySelector("[data-full-screen]"));
let idleTimer = 0;

startGauge(document.querySelector("[data-gauge]"), (snapshot = { session_state: "" }) => {
  body.dataset.state = snapshot.session_state;
});

function toggleFullScreen() {
  if (document.fullscreenElement) document.exitFullscreen();
  else documentElement.requestFullscreen();
}

function wake() {
  body.classList.remove("idle");
  clearTimeout(idleTimer);
  idleTimer = window.setTimeout(() => body.classList.add("idle"), IDLE_AFTER_MS);
}

button.hidden = !document.fullscreenEnabled;
button.addEventListener("click", toggleFullScreen);
document.addEventListener("fullscreenchange", () => {
  const label = document.fullscreenElement ? "Leave full screen " : "Full screen ";
  button.firstChild?.replaceWith(label);
});
document.addEventListener("keydown", ({ key, ctrlKey, metaKey, altKey, repeat }) => {
  const isPlain = !(ctrlKey || metaKey || altKey || repeat);
  if (key.toLowerCase() === "f" && isPlain && !button.hidden) toggleFullScreen();
});
for (const type of ["pointermove", "pointerdown", "keydown"]) document.addEventListener(type, wake);
wake();

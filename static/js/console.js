// The host's console: lobby counts, keys, and the compact gauge's own window.

import { showCheckButton } from "./check-button.js";
import { setText } from "./dom.js";
import { startGauge } from "./gauge/gauge.js";

const { sessionState } = document.querySelector("[data-session-state]").dataset;
const title = document.title;
let isLeaving = false;
let changedFor = 0;

addEventListener("beforeunload", () => (isLeaving = true));

startGauge(document.querySelector("[data-gauge]"), (snapshot) => {
  for (const count of document.querySelectorAll("[data-count]")) {
    setText(count, String(snapshot.headcount[count.dataset.count]));
  }
  showCheckButton(snapshot);
  document.title = snapshot.alert ? `⚠ ${title}` : title;
  // Another host moved the session on. One snapshot alone may only be late.
  changedFor = snapshot.session_state === sessionState ? 0 : changedFor + 1;
  if (changedFor === 3 && !isLeaving) location.assign(location.pathname);
});

document.addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("textarea, select, input:not([type=checkbox])");
  if (isTyping || event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  const buttons = [...document.querySelectorAll("[data-key]")];
  buttons.find((button) => button.dataset.key === event.key.toLowerCase())?.click();
});

document.querySelector("[data-popup]").addEventListener("click", (event) => {
  if (open(event.currentTarget.href, "gauge", "popup,width=340,height=420")) event.preventDefault();
});

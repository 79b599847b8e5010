// The host's console: lobby counts, keys, and the compact gauge's own window.

import { showCheckButton } from "./check-button.js";
import { setText } from "./dom.js";
import { startGauge } from "./gauge/gauge.js";
import { refresh } from "./in-place.js";

let latest = null;
let changedFor = 0;

function show(snapshot) {
  for (const count of document.querySelectorAll("[data-count]")) {
    setText(count, String(snapshot.headcount[count.dataset.count]));
  }
  showCheckButton(snapshot);
  const title = document.title.replace(/^⚠ /, "");
  document.title = snapshot.alert ? `⚠ ${title}` : title;
}

document.addEventListener("htmx:afterSwap", () => latest && show(latest));

startGauge(document.querySelector("[data-gauge]"), (snapshot) => {
  show((latest = snapshot));
  const { sessionState } = document.querySelector("[data-session-state]").dataset;
  // Another host moved the session on. One snapshot alone may only be late.
  changedFor = snapshot.session_state === sessionState ? 0 : changedFor + 1;
  if (changedFor && changedFor % 3 === 0) refresh();
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.shiftKey && "takesKeys" in event.target.dataset) {
    event.preventDefault();
    document.querySelector("[data-key=n]").click();
  }
  const isTyping = event.target.matches("textarea, select, input:not([type=checkbox])") || document.querySelector("dialog[open]");
  if (isTyping || event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  const buttons = [...document.querySelectorAll("[data-key]")];
  buttons.find((button) => button.dataset.key === event.key.toLowerCase())?.click();
});

document.querySelector("[data-popup]").addEventListener("click", (event) => {
  if (open(event.currentTarget.href, "gauge", "popup,width=340,height=460")) event.preventDefault();
});

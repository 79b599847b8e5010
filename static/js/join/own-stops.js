// Runs on each of a participant's pages, so that whichever is open delivers their stops.

import { element } from "../elements.js";
import { recall, remember } from "../preferences.js";
import { Stops } from "./stops.js";

const [RETRY_MS, PATIENCE_MS] = [2000, 15_000];
// The meeting is gone, so there is nothing left to stop.
const NOT_FOUND = 404;

const notice = element("withdrawing", HTMLElement);
const person = notice.dataset.person ?? "";
const name = `stops.${person}`;
const store = {
  read: () => recall(name),
  write: (/** @type {string} */ text) => remember(name, text),
};
let hasFailed = false;
let hasWithdrawnHere = false;

export const stops = new Stops(store, async ({ action, url, pressedMs }) => {
  const response = await fetch(url, {
    method: "POST",
    body: new URLSearchParams({ action, for: person, ago_s: `${(Date.now() - pressedMs) / 1000}` }),
    headers: { Accept: "application/json", "X-CSRFToken": notice.dataset.token ?? "" },
    keepalive: true,
    signal: AbortSignal.timeout(PATIENCE_MS),
  }).catch(() => null);
  if (response?.status === 403 && hasWithdrawnHere) location.assign(notice.dataset.home ?? "");
  hasFailed = !response?.ok && response?.status !== NOT_FOUND;
  show();
  return !hasFailed;
});

function show() {
  const isWithdrawing = stops.pending.some(({ action }) => action === "withdraw");
  notice.hidden = !isWithdrawing || !hasFailed;
  if (hasWithdrawnHere && !isWithdrawing) location.assign(notice.dataset.home ?? "");
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!(form instanceof HTMLFormElement && "withdraws" in form.dataset)) return;
  event.preventDefault();
  stops.add("withdraw", form.action);
  hasWithdrawnHere = true;
  scrollTo(0, 0);
});

stops.listeners.push(show);
addEventListener("storage", () => stops.tell());
addEventListener("online", () => stops.deliver());
setInterval(() => stops.deliver(), RETRY_MS);
stops.deliver();

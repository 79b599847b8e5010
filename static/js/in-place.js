// Keeps the console's document alive. A microphone, a shared tab and a floating gauge all end when
// their page is left or reloaded.
//
// - A form is sent in the background, and the answer replaces the content of the page, except for
//   elements with `hx-preserve`. A button with `data-leaves` ends the page's purpose, and does leave.
// - A link within `data-dialog="NAME"` opens its page's form in a dialog of that name.
// - While an element has `data-keeps-page`, any other link opens a new tab, and so does a form
//   within `data-new-tab`. The browser also asks before it reloads or closes the page.

import { clearFailure, showFailure } from "./actions.js";
import { html } from "./dom.js";
import { element } from "./elements.js";

/** @typedef {{ swap: (target: Element, html: string, how: object, options: object) => void }} Htmx */

const main = element("main", HTMLElement);
const dialog = document.body.appendChild(document.createElement("dialog"));
let isLeaving = false;

const isKept = () => Boolean(document.querySelector("[data-keeps-page]"));

/** @param {Document} page */
const preservedIn = (page) =>
  [...page.querySelectorAll("[hx-preserve]")].map(({ id }) => id).join();

/** @param {string} url */
function leave(url) {
  isLeaving = true;
  location.assign(url);
}

/** Fetches this page again. If that fails, the page stays as it is. */
export async function refresh() {
  if (isLeaving) return;
  const answer = await request(location.pathname);
  if (answer?.response.ok) showPage(answer);
}

/**
 * @typedef {{ response: Response, page: Document }} Answer
 *
 * @param {string} url
 * @param {RequestInit} [options]
 * @returns {Promise<Answer | null>} null if the network failed
 */
async function request(url, options) {
  try {
    const response = await fetch(url, { ...options, headers: { "X-Requested-With": "fetch" } });
    return { response, page: new DOMParser().parseFromString(await response.text(), "text/html") };
  } catch {
    return null;
  }
}

/** @param {Answer} answer */
function showPage({ response, page }) {
  const isSame = new URL(response.url).pathname === location.pathname;
  // Other preserved parts mean that the session has changed its kind, and needs other scripts.
  if (!isSame || preservedIn(page) !== preservedIn(document)) return leave(response.url);
  document.title = page.title;
  /** @type {Htmx} */
  const htmx = Reflect.get(window, "htmx");
  htmx.swap(main, page.querySelector("main")?.innerHTML ?? "", { swapStyle: "innerHTML" }, {});
}

/** @param {Answer} answer */
function showDialog({ response, page }) {
  page.querySelector(".crumb")?.remove();
  for (const form of page.querySelectorAll("form:not([action])")) {
    form.setAttribute("action", response.url);
  }
  const close = html("button", { class: "button quiet small close", type: "button" }, "Close");
  close.addEventListener("click", () => dialog.close());
  const content = page.querySelector("main")?.children ?? [];
  dialog.replaceChildren(html("div", { class: "stack" }, ...content, close));
  if (!dialog.open) dialog.showModal();
  /** @type {HTMLElement | null} */
  const field =
    dialog.querySelector("[aria-invalid]") ?? dialog.querySelector("input:not([type=hidden])");
  field?.focus();
}

/**
 * Does what a link or a form asks for. Until the answer has come, that control is ignored.
 *
 * @param {HTMLElement} control
 * @param {string} url
 * @param {RequestInit} [options]
 */
async function follow(control, url, options) {
  if (control.ariaBusy) return;
  control.ariaBusy = "true";
  const answer = await request(url, options);
  control.ariaBusy = null;
  clearFailure();
  if (!answer?.response.ok) return showFailure(control, answer?.response.status ?? 0, answer?.page);
  const { response } = answer;
  const isOwnPage = new URL(response.url).pathname === location.pathname;
  if (!isOwnPage && !response.redirected) return showDialog(answer);
  dialog.close();
  showPage(answer);
  main.querySelector(":scope > .notice")?.scrollIntoView({ block: "nearest" });
}

document.addEventListener("submit", (event) => {
  const { target: form, submitter } = event;
  if (event.defaultPrevented || !(form instanceof HTMLFormElement)) return;
  if (form.closest("[data-new-tab]")) form.target = isKept() ? "_blank" : "_self";
  if (form.target) return;
  isLeaving = Boolean(submitter?.hasAttribute("data-leaves"));
  if (isLeaving) return;
  event.preventDefault();
  follow(form, form.action, { method: "POST", body: new FormData(form, submitter) });
});

document.addEventListener("click", (event) => {
  if (event.defaultPrevented || !(event.target instanceof Element)) return;
  if (event.detail > 1 && event.target.closest("a")) return event.preventDefault();
  const link = event.target.closest("a");
  if (!link || link.target || link.getAttribute("href")?.startsWith("#")) return;
  if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  const dialogName = link.closest("[data-dialog]")?.getAttribute("data-dialog");
  if (dialogName || dialog.contains(link)) {
    event.preventDefault();
    if (dialogName) dialog.ariaLabel = dialogName;
    follow(link, link.href);
  } else if (isKept()) {
    event.preventDefault();
    open(link.href, "_blank", "noopener");
  }
});

addEventListener("beforeunload", (event) => {
  if (isKept() && !isLeaving) event.preventDefault();
});
addEventListener("pageshow", () => {
  isLeaving = false;
});
dialog.addEventListener("close", () => dialog.open || dialog.replaceChildren());

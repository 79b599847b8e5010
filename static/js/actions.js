// What every action on a page shares: a double click counts once, and a failure says so in place.

import { html } from "./dom.js";

const UNREACHABLE = "The server could not be reached. Check your connection, and try again.";
const SIGNED_OUT = "You are signed out. Sign in again in another tab, and then try again.";

/**
 * Says why an action failed, at the top of its form or just before it. What was typed stays.
 *
 * @param {Element} control
 * @param {number} status 0 if no answer came
 * @param {Document} [page] the answer
 */
export function showFailure(control, status, page) {
  const cause = page?.querySelector("h1")?.textContent ?? `Error ${status}`;
  const refused = `That did not work. The server said: “${cause}”. Reload, and try again.`;
  const text = { 0: UNREACHABLE, 401: SIGNED_OUT }[status] ?? refused;
  const notice = html("p", { class: "notice error", role: "alert", id: "not-sent" }, text);
  clearFailure();
  const isRoomy = control.matches(".stack");
  if (isRoomy) control.prepend(notice);
  else (control.closest(".heading, .note, .facts, .table") ?? control).before(notice);
  notice.scrollIntoView({ block: "nearest" });
}

export function clearFailure() {
  document.getElementById("not-sent")?.remove();
}

document.addEventListener("htmx:afterRequest", (event) => {
  /** @type {{ elt: Element, xhr: XMLHttpRequest, requestConfig: { verb: string } }} */
  const { elt, xhr, requestConfig } = Reflect.get(event, "detail");
  // A part that keeps itself up to date tries again, and nobody has asked for it.
  if (requestConfig.verb === "get" && elt.matches("[hx-trigger*=every]")) return;
  // A part that loads as it comes into view must not take away the notice of an action.
  if (elt.matches("[hx-trigger*=intersect]") && document.getElementById("not-sent")) return;
  if (xhr.status && xhr.status < 400) clearFailure();
  else showFailure(elt, xhr.status, new DOMParser().parseFromString(xhr.responseText, "text/html"));
});

// The second half of a double click would send the form again, or the one that has replaced it.
document.addEventListener("click", (event) => {
  const button = event.target instanceof Element ? event.target.closest("button") : null;
  if (event.detail > 1 && button?.form && button.type === "submit") event.preventDefault();
});

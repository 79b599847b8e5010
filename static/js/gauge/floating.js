// A small gauge in a window that stays above every other, where the browser can open one.

import { startGauge } from "./gauge.js";

const SIZE = { width: 300, height: 370 };

/**
 * @typedef {object} PictureInPicture
 * @property {Window | null} window
 * @property {(size: { width: number, height: number }) => Promise<Window>} requestWindow
 */

/** @type {PictureInPicture | undefined} */
const pictureInPicture = Reflect.get(window, "documentPictureInPicture");
const button = /** @type {HTMLButtonElement} */ (document.querySelector("[data-float]"));
const template = /** @type {HTMLTemplateElement} */ (document.getElementById("floating-gauge"));

/** @param {Window} floating */
function fill(floating) {
  const { head, body, documentElement } = floating.document;
  documentElement.lang = document.documentElement.lang;
  floating.document.title = "Gauge";
  for (const { href } of document.styleSheets) {
    head.append(Object.assign(document.createElement("link"), { rel: "stylesheet", href }));
  }
  body.className = "floating";
  body.append(template.content.cloneNode(true));
  const connection = startGauge(body.querySelector("[data-gauge]"));
  button.textContent = "Close the floating gauge";
  button.toggleAttribute("data-keeps-page", true); // See in-place.js.
  floating.addEventListener("pagehide", () => {
    button.toggleAttribute("data-keeps-page", false);
    connection.close();
    button.textContent = "Float the gauge";
  });
}

button.hidden = !pictureInPicture;
button.addEventListener("click", async () => {
  if (pictureInPicture?.window) pictureInPicture.window.close();
  else if (pictureInPicture) fill(await pictureInPicture.requestWindow(SIZE));
});

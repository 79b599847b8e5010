// A small gauge in a window that stays above every other, where the browser can open one.

import { offerFloatingWindow } from "../floating-window.js";
import { startGauge } from "./gauge.js";

const ABOUT = { title: "Gauge", closing: "Close the floating gauge", width: 300, height: 370 };
const button = /** @type {HTMLButtonElement} */ (document.querySelector("[data-float]"));
const template = /** @type {HTMLTemplateElement} */ (document.getElementById("floating-gauge"));

offerFloatingWindow(button, ABOUT, ({ document: { body } }) => {
  body.className = "floating";
  body.append(template.content.cloneNode(true));
  const connection = startGauge(body.querySelector("[data-gauge]"));
  return () => connection.close();
});

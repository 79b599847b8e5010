// Every response to speech on the page: one channel in full, and the others as thin lines.

import { axis, plain, plot, token } from "../../charts.js";
import { band, keepDrawn } from "../drawing.js";

/** @typedef {{ channels: string[], people: number, lags_s: number[], mean_uv: number[][], error_uv: number[][] }} Response */

/**
 * @param {Element} element
 * @param {Response} response
 * @param {number} chosen the channel's row
 */
function drawResponse(element, response, chosen) {
  const { channels, lags_s: lagsS, mean_uv: meansUv, error_uv: errorsUv } = response;
  const x = lagsS.map((seconds) => 1000 * seconds);
  const curve = (/** @type {number} */ row, /** @type {object} */ line) => ({
    name: plain(channels[row]),
    x,
    y: meansUv[row],
    mode: "lines",
    line: { shape: "spline", ...line },
    hoverinfo: "name+y",
  });
  const [low, high] = [-1, 1].map((sign) =>
    meansUv[chosen].map((value, i) => value + sign * errorsUv[chosen][i]),
  );
  const traces = [
    ...channels.map((_, row) => curve(row, { color: token("line-strong"), width: 0.8 })),
    band(x, low, high, `${token("accent")}33`),
    curve(chosen, { color: token("accent"), width: 3 }),
  ];
  plot(element, traces, {
    showlegend: false,
    xaxis: axis("Time from a rise in loudness (ms)"),
    yaxis: axis("Amplitude (µV)"),
  });
}

export function startResponses() {
  for (const part of document.querySelectorAll("[data-response]")) {
    const [chart, picker] = [part.querySelector(".chart"), part.querySelector("select")];
    const data = part.querySelector("script")?.textContent;
    if (!chart || !picker || !data) continue;
    const draw = () => drawResponse(chart, JSON.parse(data), picker.selectedIndex);
    picker.addEventListener("change", draw);
    keepDrawn(draw);
    draw();
  }
}

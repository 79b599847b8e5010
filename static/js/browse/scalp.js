// The head from above, nose up. Colour lies between electrodes only when there are enough of them.

import { plot, token } from "../charts.js";
import { counted } from "./drawing.js";

const MOST_LABELLED = 24;

/**
 * A sheet in the page's colour with a hole in it, which hides the ragged cells at the map's edge.
 * @param {[number, number][]} outline The hole's corners, anticlockwise.
 */
function around(outline) {
  const frame = [[-2, -2], [-2, 2], [2, 2], [2, -2], [-2, -2]];
  const corners = [...frame, ...outline, outline[0]];
  const [x, y] = [0, 1].map((axis) => corners.map((corner) => corner[axis]));
  return { x, y, mode: "none", fill: "toself", fillcolor: token("surface"), hoverinfo: "skip" };
}

export function plotScalp(element, { electrodes, grid, surface, outline }) {
  const column = (key) => electrodes.map((electrode) => electrode[key]);
  const reach = Math.max(1, ...column("value").map(Math.abs));
  const most = Math.max(...column("people"));
  const isLabelled = electrodes.length <= MOST_LABELLED;
  const dots = {
    x: column("x"),
    y: column("y"),
    mode: isLabelled ? "markers+text" : "markers",
    text: column("name"),
    textposition: "top center",
    textfont: { size: 10, color: token("ink"), shadow: `0 0 2px ${token("surface")}, 0 0 2px ${token("surface")}` },
    hovertext: electrodes.map((e) => `${e.name}: ${e.value.toFixed(1)} µV, ${counted(e.people, "headset")}`),
    hoverinfo: "text",
    marker: {
      color: column("value"),
      coloraxis: "coloraxis",
      opacity: 1,
      size: column("people").map((people) => (isLabelled ? 16 : 8) * Math.sqrt(Math.max(0.2, people / most))),
      line: { color: token("line-strong"), width: 1 },
    },
  };
  const between = { type: "heatmap", x: grid, y: grid, z: surface, zsmooth: "best", coloraxis: "coloraxis", hoverinfo: "skip" };
  const colorscale = [[0, "#3a76c9"], [0.5, token("sunken")], [1, "#d0493a"]];
  const line = { color: token("line-strong"), width: 1.5 };
  const hidden = { visible: false, fixedrange: true, range: [-1.15, 1.15] };
  return plot(element, surface ? [between, around(outline), dots] : [dots], {
    showlegend: false,
    xaxis: hidden,
    yaxis: { ...hidden, scaleanchor: "x" },
    coloraxis: { colorscale, cmin: -reach, cmax: reach, colorbar: { title: { text: "µV" }, thickness: 8, len: 0.8, outlinewidth: 0 } },
    shapes: [
      { type: "circle", x0: -1, y0: -1, x1: 1, y1: 1, line },
      { type: "path", path: "M -0.1,0.995 L 0,1.12 L 0.1,0.995", line },
    ],
  });
}

export function scalpCaption({ electrodes, unplaced, surface, people, probes }) {
  const parts = [`Targets minus standards, 250–600 ms, from ${people} people and ${counted(probes, "probe")}.`];
  if (electrodes.length && !surface) parts.push(`${counted(electrodes.length, "electrode")} cannot give a map, so nothing is drawn between them.`);
  if (surface) parts.push(`Colour between the ${electrodes.length} electrodes is interpolated.`);
  if (electrodes.some((electrode) => electrode.people < people)) {
    parts.push("Headsets differ: smaller dots stand for fewer people, so a contrast may be between people, not places.");
  }
  if (unplaced.length) parts.push(`No known place: ${unplaced.slice(0, 12).join(", ")}${unplaced.length > 12 ? "…" : "."}`);
  return parts.join(" ");
}

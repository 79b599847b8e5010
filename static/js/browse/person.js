// One person's ERPs, evidence, signal quality and raw traces.

import { axis, plain, plot, token } from "../charts.js";
import { setText } from "../dom.js";
import { band, byId, dataOf, keepDrawn, latestOnly, signedClock, timeAxis } from "./drawing.js";

const { erp, evidence, quality } = dataOf("person-data");
const SHARES = { range: [-0.04, 1.04], tickvals: [0, 0.5, 1], tickformat: ".0%", zeroline: false };
const ROW_PX = 44;
let raw;

function drawErp(element) {
  const x = erp.times_s.map((seconds) => Math.round(1000 * seconds));
  const traces = erp.curves.flatMap(({ name, epochs, mean, reach }) => {
    const line = name === "Target" ? { color: token("accent"), width: 3 } : { color: token("muted"), width: 2, dash: "dot" };
    const edge = (sign) => mean.map((value, i) => value + sign * reach[i]);
    return [band(x, edge(-1), edge(1), `${line.color}33`), { name: `${name} (${epochs})`, x, y: mean, mode: "lines", line }];
  });
  plot(element, traces, { xaxis: axis("Time from onset (ms)"), yaxis: axis(`Amplitude (${erp.unit})`) });
}

function drawEvidence(element) {
  const { at_s: x, chance: y } = evidence;
  const trace = { x, y, text: x.map(signedClock), mode: "lines", line: { color: token("accent") }, hoverinfo: "text+y" };
  plot(element, [trace], { xaxis: timeAxis(element, 0, x.at(-1) + 1), yaxis: axis("Chance", SHARES) });
}

function drawQuality(element) {
  const { at_s: x, rejected, channels, size_uv: z } = quality;
  const halfS = x.length > 1 ? (x[1] - x[0]) / 2 : 5;
  const traces = [{ type: "bar", x, y: rejected, marker: { color: token("bad") }, hoverinfo: "y" }];
  const layout = {
    showlegend: false,
    xaxis: timeAxis(element, x[0] - halfS, x.at(-1) + halfS),
    yaxis: axis("Rejected", { ...SHARES, domain: [0, z ? 0.22 : 1] }),
  };
  if (z) {
    const colorbar = { title: { text: "µV RMS" }, thickness: 8, len: 0.75, y: 0.65, outlinewidth: 0 };
    const colorscale = [[0, token("accent-soft")], [0.4, token("band")], [1, token("warn")]];
    const hovertemplate = "%{y}: %{z} µV<extra></extra>";
    traces.push({ type: "heatmap", x, y: channels.map(plain), z, zmin: 0, zmax: 30, yaxis: "y2", ygap: 1, colorscale, colorbar, hovertemplate });
    layout.yaxis2 = axis("", { type: "category", domain: [0.3, 1], autorange: "reversed", showgrid: false });
  }
  plot(element, traces, layout);
}

/** The distance between rows: a round number that the typical channel fits into. */
function spacingUv(samples) {
  const sizes = samples.flat().filter((value) => value != null).map(Math.abs).sort((a, b) => a - b);
  const neededUv = 4 * (sizes[Math.floor(0.9 * sizes.length)] || 10);
  const power = 10 ** Math.floor(Math.log10(neededUv));
  return power * [1, 2, 5, 10].find((step) => step * power >= neededUv);
}

function drawRaw(element) {
  if (!raw) return;
  const { from_s: fromS, period_s: periodS, channels, samples_uv: samples, events } = raw;
  const [stepUv, toS] = [spacingUv(samples), fromS + periodS * samples[0].length];
  const traces = samples.map((row, i) => ({
    x0: fromS,
    dx: periodS,
    y: row.map((value) => (value == null ? null : value / stepUv - i)),
    mode: "lines",
    line: { color: token("ink"), width: 0.8 },
    hoverinfo: "skip",
  }));
  const shapes = events.map(({ at_s: atS, is_target: isTarget }) => {
    const line = isTarget ? { color: token("accent"), width: 2 } : { color: token("line-strong"), width: 1, dash: "dot" };
    return { type: "line", x0: atS, x1: atS, yref: "paper", y0: 0, y1: 1, layer: "below", line };
  });
  const rows = { tickvals: channels.map((_, i) => -i), ticktext: channels.map(plain), range: [-channels.length, 1], zeroline: false };
  element.style.height = `${ROW_PX * channels.length + 90}px`;
  plot(element, traces, { showlegend: false, shapes, xaxis: timeAxis(element, fromS, toS, { showgrid: false }), yaxis: axis("", rows) });
  const isEmpty = samples.every((row) => row.every((value) => value == null));
  const about = isEmpty ? "No EEG was stored for this time." : `Unfiltered, with rows ${stepUv} µV apart.${shapes.length ? " Solid lines are targets and dotted ones standards." : ""}`;
  setText(byId("raw-note"), `${signedClock(fromS)} to ${signedClock(toS)}. ${about}`);
}

function draw() {
  for (const [id, drawOne] of Object.entries({ erp: drawErp, evidence: drawEvidence, quality: drawQuality, raw: drawRaw })) {
    if (byId(id)) drawOne(byId(id));
  }
}

function startRaw(slider) {
  const fetchLatest = latestOnly();
  const load = async () => {
    raw = await fetchLatest(byId("raw").dataset.url, { from_s: slider.value }).catch(() => null);
    if (raw) drawRaw(byId("raw"));
    else setText(byId("raw-note"), "This could not be loaded. Reload the page to try again.");
  };
  slider.addEventListener("change", load);
  for (const button of document.querySelectorAll("[data-move]")) {
    button.addEventListener("click", () => {
      slider.valueAsNumber += Number(button.dataset.move);
      load();
    });
  }
  load();
}

draw();
keepDrawn(draw);
if (byId("raw")) startRaw(byId("raw-from"));

// The waveform, posterior and scalp map of the selected probes.

import { plotPosterior, plotWaveform } from "../charts.js";
import { setText } from "../dom.js";
import { byId, counted, keepDrawn, latestOnly } from "./drawing.js";
import { plotScalp, scalpCaption } from "./scalp.js";

const fetchLatest = latestOnly();
const panels = byId("selection");
let shown;

const PANELS = {
  waveform: {
    draw: plotWaveform,
    caption: ({ probes }) => `Normalised per person, then averaged across people and ${counted(probes, "probe")}.`,
    absent: "Too few people who agreed to research had a clean epoch here.",
  },
  posterior: {
    draw: (element, { values }) => plotPosterior(element, values),
    caption: ({ probes }) =>
      probes === 1
        ? "At one probe. It is drawn from the share and its range, so it shows no one person."
        : `The mean over ${probes} probes. It spreads when the share changes, as well as when it is unsure.`,
    absent: "Too few people contributed here.",
  },
  scalp: {
    draw: plotScalp,
    caption: scalpCaption,
    absent: "Too few people had a usable calibration and a clean epoch here.",
    withoutRaw: "A map needs single channels, and too few people agreed to research and kept their raw EEG.",
  },
};

function draw() {
  for (const [name, panel] of Object.entries(shown ? PANELS : {})) {
    const data = shown[name];
    byId(name).hidden = !data;
    setText(byId(`${name}-note`), data ? panel.caption(data) : (shown.problem ?? (shown.has_raw ? null : panel.withoutRaw) ?? panel.absent));
    if (data) panel.draw(byId(name), data);
  }
}

keepDrawn(draw);

export async function showProbes(points) {
  if (!panels) return;
  setText(byId("selected-above"), byId("selected").textContent);
  panels.setAttribute("aria-busy", "true");
  // An empty range also overtakes any request that is still under way.
  const [first, last] = points.length ? [points[0].probe, points.at(-1).probe] : [1, 0];
  shown = await fetchLatest(panels.dataset.url, { first, last }).catch(() => ({
    problem: "This could not be loaded. Reload the page to try again.",
  }));
  if (!points.length) shown.problem = "No probe lies in this stretch.";
  draw();
  panels.setAttribute("aria-busy", "false");
}

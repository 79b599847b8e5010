// Plotly in the product's own look, light and dark.

const CONFIG = { responsive: true, displayModeBar: false, showSendToCloud: false, displaylogo: false };

export const token = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** Plotly reads a few HTML tags in any label, so users' text goes through this. */
export const plain = (text) => String(text).replace(/[&<>]/g, (c) => `&#${c.charCodeAt(0)};`);

export function axis(title, options = {}) {
  const lines = { gridcolor: token("line"), zerolinecolor: token("line-strong"), linecolor: token("line") };
  return { title: { text: title, standoff: 8 }, automargin: true, fixedrange: true, ...lines, ...options };
}

export function plot(element, traces, layout, config = {}) {
  const look = {
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    font: { family: token("font"), size: 12, color: token("muted") },
    margin: { l: 8, r: 8, t: 8, b: 8 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
  };
  return Plotly.react(element, traces, { ...look, ...layout }, { ...CONFIG, ...config });
}

/** The collaborative waveform: `{ times_s, target, standard }`. */
export function plotWaveform(element, waveform) {
  const x = waveform.times_s.map((seconds) => Math.round(1000 * seconds));
  const curve = (name, y, line) => ({ name, x, y, mode: "lines", line: { shape: "spline", ...line } });
  const traces = [
    curve("Target", waveform.target, { color: token("accent"), width: 3 }),
    curve("Standard", waveform.standard, { color: token("muted"), width: 2, dash: "dot" }),
  ];
  return plot(element, traces, { xaxis: axis("Time from onset (ms)"), yaxis: axis("Amplitude (noise SDs)") });
}

/** P(k of n) for k = 0 … n. */
export function plotPosterior(element, posterior) {
  const bins = posterior.length;
  const bars = (name, color, isShown) => {
    const shown = [...posterior.keys()].filter(isShown);
    const [x, y] = [shown.map((bin) => (bin + 0.5) / bins), shown.map((bin) => posterior[bin])];
    return { type: "bar", name, x, y, width: 0.9 / bins, marker: { color } };
  };
  const traces = [
    bars("Half or fewer", token("line-strong"), (bin) => 2 * bin < bins),
    bars("Majority", token("accent"), (bin) => 2 * bin >= bins),
  ];
  return plot(element, traces, {
    barmode: "overlay",
    xaxis: axis("Share with a P300", { tickformat: ".0%", dtick: 0.2, range: [0, 1] }),
    yaxis: axis("Probability", { tickformat: ".0%" }),
  });
}

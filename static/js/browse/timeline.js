// The share with its interval, the chance of a majority and the people contributing, on one clock.

import { axis, plain, plot, token } from "../charts.js";
import { percent } from "../dom.js";
import { band, signedClock, timeAxis } from "./drawing.js";

const LETTER_PX = 7;
const FEWEST_LETTERS = 4;
const MOST_WITH_DOTS = 60;

/** The points with an empty one in each silence, so that no line bridges it. */
function broken(points) {
  const steps = points.slice(1).map((point, i) => point.at_s - points[i].at_s).sort((a, b) => a - b);
  const longestS = Math.max(15, 4 * (steps[steps.length >> 1] ?? 0));
  return points.flatMap((point, i) => (point.at_s - points[i - 1]?.at_s > longestS ? [{ at_s: point.at_s - 1 }, point] : [point]));
}

const chance = (p) => (p > 0.99 ? "over 99" : p < 0.01 ? "under 1" : percent(p));

export function describe(point, separator = ", ") {
  const parts = [];
  if (point.share != null) parts.push(`${percent(point.share)}% of the group`);
  if (point.low != null) parts.push(`likely between ${percent(point.low)}% and ${percent(point.high)}%`);
  if (point.p_majority != null) parts.push(`${chance(point.p_majority)}% chance that it is more than half`);
  return `${parts.join(separator) || "no figure"}${separator}measured from ${point.people ?? 0} people`;
}

function curves(name, points, color, { measure, title = name, hasDots, isFaint, areChecks }) {
  const rows = areChecks ? points : broken(points);
  const column = (key) => rows.map((point) => point[key] ?? null);
  const x = column("at_s");
  const text = rows.map((point) => `<b>${title} at ${signedClock(point.at_s)}</b><br>${measure}: ${describe(point, "<br>")}`);
  const line = { color, width: isFaint ? 1.5 : 2, dash: isFaint ? "dash" : "solid" };
  const shared = { x, text, line, mode: "lines", hoverinfo: "text", legendgroup: name, showlegend: false };
  if (areChecks) {
    const reach = (key) => rows.map((point) => Math.abs((point[key] ?? 0) - (point.share ?? 0)));
    const bars = { array: reach("high"), arrayminus: reach("low"), color, visible: !isFaint };
    const dots = { ...shared, mode: "markers", marker: { color, size: 9, symbol: isFaint ? "circle-open" : "circle" } };
    return [
      { ...dots, name, y: column("share"), error_y: bars, showlegend: true },
      { ...dots, y: column("p_majority"), yaxis: "y2" },
      { ...dots, y: column("people"), yaxis: "y3" },
    ];
  }
  const range = band(x, column("low"), column("high"), `${color}33`, { name: "90% range", showlegend: true });
  return [
    ...(isFaint ? [] : [range]),
    { ...shared, name, y: column("share"), showlegend: true, mode: hasDots ? "lines+markers" : "lines" },
    { ...shared, y: column("p_majority"), yaxis: "y2" },
    { ...shared, y: column("people"), yaxis: "y3", line: { ...line, shape: "hv" } },
  ];
}

/** The curve that was made after the session. Each row has a time, a value, and its range. */
export function curveAfterwards(rows, format) {
  const text = rows.map(([, value, low, high]) => `Made afterwards: ${format(value)}, likely between ${format(low)} and ${format(high)}`);
  const points = broken(rows.map(([atS, value], i) => ({ at_s: atS, value, text: text[i] })));
  const [x, y, words] = ["at_s", "value", "text"].map((key) => points.map((point) => point[key] ?? null));
  return rows.length ? [{ name: "Made afterwards", x, y, text: words, mode: "lines", line: { color: token("ink"), width: 2 }, hoverinfo: "text" }] : [];
}

export const upright = (atS, line) => ({ type: "line", x0: atS, x1: atS, yref: "paper", y0: 0, y1: 1, line });

/** Each mark's label, cut to the room before the next. Hovering shows all of it, and zooming those with no room. */
export function labels(element, marks, [fromS, toS]) {
  const visible = marks.filter((mark) => mark.at_s >= fromS && mark.at_s < toS);
  return visible.flatMap(({ at_s: atS, label }, i) => {
    const room = Math.floor((((visible[i + 1]?.at_s ?? toS) - atS) / (toS - fromS)) * ((element.clientWidth - 80) / LETTER_PX));
    if (room < Math.min(label.length, FEWEST_LETTERS)) return [];
    const text = label.length <= room ? label : `${label.slice(0, room - 1)}…`;
    return { x: atS, y: 1, yref: "paper", xanchor: "left", yanchor: "bottom", showarrow: false, text: plain(text), hovertext: plain(label) };
  });
}

/** `view` is `{ range, notes, shapes }`. With `rerun` points, the live ones are drawn faintly. */
export function drawTimeline(element, { measure, points, rerun, afterwards, marks, are_checks: areChecks }, { range, notes = [], shapes = [] }) {
  const hasDots = points.filter(({ at_s: atS }) => atS >= range[0] && atS <= range[1]).length <= MOST_WITH_DOTS;
  const traces = rerun
    ? [...curves("Reanalysis", rerun, token("accent"), { measure, hasDots, areChecks }), ...curves("Live", points, token("muted"), { measure, isFaint: true, areChecks })]
    : curves(areChecks ? "Check, with its 90% range" : "Estimate", points, token("accent"), { measure, title: areChecks ? "Check" : "Estimate", hasDots, areChecks });
  if (!rerun) traces.push(...curveAfterwards(afterwards, (share) => `${percent(share)}%`));
  if (points[0].true_share != null) {
    const line = { color: token("second"), width: 2, dash: "dot" };
    traces.push({ name: "True curve (simulated)", x: points.map((p) => p.at_s), y: points.map((p) => p.true_share), mode: "lines", line, hoverinfo: "skip" });
  }
  if (notes.length) {
    const marker = { symbol: "diamond", size: 11, color: token("warn") };
    traces.push({ name: "Note", x: notes.map((n) => n.atS), y: notes.map(() => 1), text: notes.map((n) => plain(n.text)), mode: "markers", marker, hoverinfo: "text", cliponaxis: false });
  }
  // Fixed margins, because fitting them draws every point a second time.
  const fixed = { automargin: false, zeroline: false };
  const shares = { ...fixed, range: [-0.04, 1.04], tickvals: [0, 0.5, 1], tickformat: ".0%" };
  const most = Math.max(1, ...points.map((point) => point.people));
  const layout = {
    xaxis: timeAxis(element, ...range, { ...fixed, anchor: "y3", fixedrange: false }),
    yaxis: axis(measure, { ...shares, domain: [0.42, 1] }),
    yaxis2: axis("Majority", { ...shares, domain: [0.19, 0.37] }),
    yaxis3: axis("People", { ...fixed, range: [0, 1.15 * most], tickvals: [0, most], domain: [0, 0.13] }),
    shapes: [...marks.map((mark) => upright(mark.at_s, { color: token("line-strong"), width: 1, dash: "dash" })), ...shapes],
    annotations: labels(element, marks, range),
    legend: { orientation: "h", x: 0, y: -0.07, yanchor: "top" },
    margin: { l: 60, r: 20, t: 24, b: element.clientWidth < 600 ? 100 : 60, autoexpand: false },
    hovermode: "x",
    hoverlabel: { align: "left", bgcolor: token("surface"), bordercolor: token("line-strong"), font: { color: token("ink") } },
    dragmode: "zoom",
  };
  return plot(element, traces, layout, { doubleClick: false, showTips: false, showAxisDragHandles: false });
}

/** Calls `zoomed` with the new range after a drag, or with null after a double click. */
export function onZoom(element, zoomed) {
  element.on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change) zoomed([change["xaxis.range[0]"], change["xaxis.range[1]"]]);
  });
  element.on("plotly_doubleclick", () => zoomed(null));
}

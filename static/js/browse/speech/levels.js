// The group's level with its range, the reasons for its gaps, any checks, and the people heard.

import { axis, plain, plot, token } from "../../charts.js";
import { band, counted, signedClock, timeAxis } from "../drawing.js";
import { curveAfterwards, describe as describeCheck, labels, upright } from "../timeline.js";

/**
 * @typedef {{ from_s: number, at_s: number, state: string, people: number, level?: number, low?: number, high?: number }} Point
 * @typedef {{ at_s: number, people: number, share?: number, low?: number, high?: number }} Check
 * @typedef {object} Timeline
 * @property {Point[]} points
 * @property {Point[]} [rerun]
 * @property {number[][]} afterwards
 * @property {Record<string, string>} states the words for each state
 * @property {[number, number] | null} baseline_s
 * @property {number} hearing_only the level of a group that hears the voice and ignores it
 * @property {Check[]} checks
 * @property {{ at_s: number, label: string }[]} marks
 * @property {number} to_s
 * @typedef {{ atS: number, text: string }} Note
 */

const STEP_S = 5;
const LOWEST_TOP = 1.5;
/** Each reason for a gap has a colour and a pattern. */
const GAPS = {
  learning: ["band", ""],
  gathering: ["band", "-"],
  silent: ["line-strong", "/"],
  too_few: ["warn", "x"],
  no_tracking: ["bad", "."],
  sound_changed: ["second", "|"],
};

/**
 * @param {Point} point
 * @param {Record<string, string>} states
 */
export function describe({ level, low, high, state }, states) {
  if (level == null) return states[state].toLowerCase();
  return `level ${level.toFixed(2)}, likely between ${low?.toFixed(2)} and ${high?.toFixed(2)}`;
}

/**
 * @param {string} name
 * @param {Point[]} points
 * @param {Record<string, string>} states
 * @param {boolean} isFaint
 */
function curves(name, points, states, isFaint) {
  const color = token(isFaint ? "muted" : "accent");
  const line = { color, width: isFaint ? 1.5 : 2, dash: isFaint ? "dash" : "solid" };
  const x = points.map((point) => point.at_s);
  const column = (/** @type {"level" | "low" | "high" | "people"} */ key) =>
    points.map((point) => point[key] ?? null);
  const text = points.map((point) => {
    const window = [point.from_s, point.at_s].map(signedClock).join("–");
    return [
      `<b>${name} for ${window}</b>`,
      describe(point, states),
      ...(point.level == null ? [] : ["1 means following as closely as in the baseline"]),
      `measured from ${counted(point.people, "listener")}`,
    ].join("<br>");
  });
  const shared = { x, text, line, mode: "lines", hoverinfo: "text", legendgroup: name };
  const named = { name: "90% range", showlegend: true };
  return [
    ...(isFaint ? [] : [band(x, column("low"), column("high"), `${color}33`, named)]),
    { ...shared, name, y: column("level") },
    {
      ...shared,
      // In a silence nobody is counted, which does not mean that they have left.
      y: points.map((point) => (point.state === "silent" ? null : point.people)),
      yaxis: "y3",
      line: { ...line, shape: "vh" },
      showlegend: false,
    },
  ];
}

/**
 * One bar for each unbroken run of a state that has no level.
 *
 * @param {Point[]} points
 * @param {Record<string, string>} states
 */
function gaps(points, states) {
  return Object.entries(GAPS).flatMap(([state, [color, shape]]) => {
    /** @type {[number, number][]} */
    const runs = [];
    for (const { at_s: atS } of points.filter((point) => point.state === state)) {
      const last = runs.at(-1);
      if (last?.[1] === atS - STEP_S) last[1] = atS;
      else runs.push([atS - STEP_S, atS]);
    }
    if (!runs.length) return [];
    return {
      type: "bar",
      name: states[state],
      x: runs.map(([fromS, toS]) => (fromS + toS) / 2),
      y: runs.map(() => 1),
      width: runs.map(([fromS, toS]) => toS - fromS),
      yaxis: "y2",
      marker: { color: token(color), pattern: { shape, size: 5 } },
      hoverinfo: "skip",
    };
  });
}

/** @param {Timeline} timeline */
function hearingOnly({ hearing_only: level, to_s: toS }) {
  return {
    name: "Hearing, but not listening",
    x: [0, toS],
    y: [level, level],
    mode: "lines",
    line: { color: token("warn"), width: 1.5, dash: "dashdot" },
    hoverinfo: "skip",
  };
}

/** @param {Check[]} checks */
function checkDots(checks) {
  const color = token("second");
  const reach = (/** @type {"low" | "high"} */ end) =>
    checks.map((check) => Math.abs((check[end] ?? 0) - (check.share ?? 0)));
  return {
    name: "Attention check",
    x: checks.map((check) => check.at_s),
    y: checks.map((check) => check.share ?? null),
    text: checks.map(
      (check) =>
        `<b>Check at ${signedClock(check.at_s)}</b><br>Attending: ${describeCheck(check, "<br>")}`,
    ),
    error_y: { array: reach("high"), arrayminus: reach("low"), color },
    yaxis: "y4",
    mode: "markers",
    marker: { color, size: 8 },
    hoverinfo: "text",
  };
}

/**
 * @param {Note[]} notes
 * @param {number} top
 */
function noteDots(notes, top) {
  return {
    name: "Note",
    x: notes.map((note) => note.atS),
    y: notes.map(() => top),
    text: notes.map((note) => plain(note.text)),
    mode: "markers",
    marker: { symbol: "diamond", size: 11, color: token("warn") },
    hoverinfo: "text",
    cliponaxis: false,
  };
}

/** @param {Timeline} timeline */
function backdrop({ marks, baseline_s: baselineS }) {
  const line = { color: token("line-strong"), width: 1, dash: "dash" };
  const one = { type: "line", xref: "paper", x0: 0, x1: 1, y0: 1, y1: 1, layer: "below" };
  const shapes = [...marks.map((mark) => upright(mark.at_s, line)), { ...one, line }];
  if (!baselineS) return shapes;
  const stretch = {
    type: "rect",
    x0: baselineS[0],
    x1: baselineS[1],
    yref: "y domain",
    y0: 0,
    y1: 1,
    layer: "below",
    fillcolor: `${token("line-strong")}26`,
    line: { width: 0 },
    label: { text: "Baseline", textposition: "bottom center" },
  };
  return [...shapes, stretch];
}

/**
 * With `rerun` points, the live ones are drawn faintly. The first shape is the playhead.
 *
 * @param {HTMLElement} element
 * @param {Timeline} timeline
 * @param {{ range: [number, number], notes?: Note[], playheadS?: number | null }} view
 */
export function drawLevels(element, timeline, { range, notes = [], playheadS = null }) {
  const { points, rerun, states, checks, marks } = timeline;
  const all = [...points, ...(rerun ?? [])];
  const top = Math.max(LOWEST_TOP, ...all.map((point) => point.high ?? 0));
  const most = Math.max(1, ...all.map((point) => point.people));
  const traces = [
    ...curves(rerun ? "Reanalysis" : "Level", rerun ?? points, states, false),
    ...(rerun
      ? curves("Live", points, states, true)
      : curveAfterwards(timeline.afterwards, (/** @type {number} */ level) => level.toFixed(2))),
    hearingOnly(timeline),
    ...gaps(rerun ?? points, states),
    ...(checks.length ? [checkDots(checks)] : []),
    ...(notes.length ? [noteDots(notes, top)] : []),
  ];
  // Fixed margins, because fitting them draws every point a second time.
  const fixed = { automargin: false, zeroline: false };
  const shares = { range: [-0.1, 1.1], tickvals: [0, 1], tickformat: ".0%" };
  const stripAt = checks.length ? 0.38 : 0.18;
  const playhead = upright(playheadS ?? 0, { color: token("bad"), width: 2 });
  const layout = {
    xaxis: timeAxis(element, ...range, { ...fixed, anchor: "y3", fixedrange: false }),
    yaxis: axis("Level (1 is the baseline)", {
      ...fixed,
      range: [-0.03 * top, 1.03 * top],
      dtick: 0.5,
      domain: [stripAt + 0.05, 1],
    }),
    yaxis2: { visible: false, fixedrange: true, range: [0, 1], domain: [stripAt, stripAt + 0.04] },
    yaxis3: axis("People", {
      ...fixed,
      range: [0, 1.15 * most],
      tickvals: [0, most],
      domain: [0, 0.13],
    }),
    yaxis4: axis("Checks", { ...fixed, ...shares, domain: [0.17, 0.35] }),
    barmode: "overlay",
    shapes: [{ ...playhead, visible: playheadS != null }, ...backdrop(timeline)],
    annotations: labels(element, marks, range),
    legend: { orientation: "h", x: 0, y: -0.08, yanchor: "top", traceorder: "normal" },
    margin: { l: 60, r: 20, t: 24, b: element.clientWidth < 600 ? 130 : 60, autoexpand: false },
    hovermode: "x",
    hoverlabel: { align: "left", bgcolor: token("surface"), font: { color: token("ink") } },
    dragmode: "zoom",
  };
  const config = { doubleClick: false, showTips: false, showAxisDragHandles: false };
  return plot(element, traces, layout, config);
}

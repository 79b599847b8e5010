// The estimate over time, with its interval. It is plain SVG, so that a gauge opens at once.

import { clock, svg } from "../dom.js";

const MARGIN = { left: 40, right: 14, top: 22, bottom: 24 };
const TICKS_S = [15, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200];
const LETTER_PX = 6.6;

/** Stretches of consecutive points that have a figure. A line never bridges a silence. */
function runs(trend) {
  const steps = trend.slice(1).map((point, i) => point.at_s - trend[i].at_s).sort((a, b) => a - b);
  const longestS = Math.max(15, 4 * (steps[steps.length >> 1] ?? 0));
  const found = [[]];
  trend.forEach((point, i) => {
    if (point.share == null || point.at_s - trend[i - 1]?.at_s > longestS) found.push([]);
    if (point.share != null) found.at(-1).push(point);
  });
  return found.filter((run) => run.length);
}

export function drawTrend(element, { trend, marks, fromS, toS, showsTruth = true, ticks = ["0%", "50%", "100%"], areApart = false, gaps = [], afterwards = [], hearingOnly = null }) {
  const room = element.getBoundingClientRect();
  const most = Number(getComputedStyle(element).getPropertyValue("--magnify")) || 1;
  const magnify = Math.max(1, Math.min(most, room.height / 150, room.width / 700));
  const [width, height] = [room.width / magnify, room.height / magnify];
  element.setAttribute("viewBox", `0 0 ${width} ${height}`);
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const x = (atS) => MARGIN.left + ((atS - fromS) / (toS - fromS)) * (right - MARGIN.left);
  const y = (share) => bottom - share * (bottom - MARGIN.top);
  const trace = (points, key) => points.map((p) => `${x(p.at_s).toFixed(1)},${y(p[key]).toFixed(1)}`).join(" ");
  const parts = [];

  for (const gap of gaps) {
    const box = { x: x(gap.from_s), y: MARGIN.top, width: x(gap.to_s) - x(gap.from_s), height: bottom - MARGIN.top };
    parts.push(svg("rect", { class: "trend-gap", ...box }, svg("title", {}, gap.label)));
  }
  for (const share of [0, 0.5, 1]) {
    parts.push(
      svg("line", { class: "trend-grid", x1: MARGIN.left, x2: right, y1: y(share), y2: y(share) }),
      svg("text", { x: MARGIN.left - 7, y: y(share) + 4, "text-anchor": "end" }, ticks[2 * share]),
    );
  }
  if (hearingOnly !== null) {
    parts.push(
      svg("line", { class: "trend-hearing", x1: MARGIN.left, x2: right, y1: y(hearingOnly), y2: y(hearingOnly) }),
      svg("text", { x: MARGIN.left + 5, y: y(hearingOnly) - 5 }, "Hearing, but not listening"),
    );
  }
  const tickS = TICKS_S.find((step) => x(fromS + step) - x(fromS) > 64) ?? TICKS_S.at(-1);
  for (let atS = Math.ceil(fromS / tickS) * tickS; atS <= toS; atS += tickS) {
    parts.push(svg("text", { x: x(atS), y: height - 4, "text-anchor": "middle" }, clock(atS)));
  }

  const shown = trend.filter((point) => point.at_s >= fromS);
  for (const point of areApart ? shown.filter(({ share }) => share != null) : []) {
    const cx = x(point.at_s);
    parts.push(
      svg("line", { class: "trend-range", x1: cx, x2: cx, y1: y(point.low), y2: y(point.high) }),
      svg("circle", { class: "trend-point", cx, cy: y(point.share), r: 5 }),
    );
  }
  for (const run of areApart ? [] : runs(shown)) {
    parts.push(
      svg("polygon", { class: "trend-band", points: `${trace(run, "high")} ${trace(run.toReversed(), "low")}` }),
      svg("polyline", { class: "trend-line", points: trace([run[0], ...run], "share") }),
    );
  }
  for (const run of runs(afterwards)) parts.push(svg("polyline", { class: "trend-later", points: trace(run, "share") }));
  if (showsTruth) {
    const scripted = shown.filter((point) => point.true_share != null);
    parts.push(svg("polyline", { class: "trend-truth", points: trace(scripted, "true_share") }));
  }

  const visible = marks.filter((mark) => mark.at_s >= fromS && mark.at_s <= toS);
  visible.forEach(({ at_s: atS, label }, i) => {
    const room = Math.floor((x(visible[i + 1]?.at_s ?? toS) - x(atS) - 8) / LETTER_PX);
    const text = label.length <= room ? label : room > 3 ? `${label.slice(0, room - 1)}…` : "";
    parts.push(
      svg("line", { class: "trend-mark", x1: x(atS), x2: x(atS), y1: 4, y2: bottom }, svg("title", {}, label)),
      svg("text", { x: x(atS) + 5, y: 14 }, text),
    );
  });
  element.replaceChildren(...parts);
}

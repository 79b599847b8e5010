// The session page: the timeline chooses what the panels, the player and a new note are about.

import { token } from "../charts.js";
import { clock, setText } from "../dom.js";
import { byId, counted, dataOf, keepDrawn, signedClock } from "./drawing.js";
import { seek, startPlayer } from "./player.js";
import { startReview } from "./review.js";
import { showProbes } from "./selection.js";
import { describe, drawTimeline, onZoom, upright } from "./timeline.js";

const SHORTEST_S = 1;
const HOLDS_FOR_S = 15;

const timeline = dataOf("timeline-data");
const { points, marks, measure } = timeline;
const chart = byId("timeline");
const whole = [0, timeline.to_s];
let [range, probe, playheadS] = [whole, null, null];

const seconds = (text) => text.split(":").reduce((sum, part) => 60 * sum + Number(part), 0);
const inRange = (point) => point.at_s >= range[0] && point.at_s <= range[1];

function shapes() {
  const playhead = upright(playheadS ?? 0, { color: token("bad"), width: 2 });
  const picked = upright(probe?.at_s ?? 0, { color: token("ink"), width: 1.5 });
  return [{ ...playhead, name: "playhead", visible: playheadS != null }, { ...picked, visible: probe != null }];
}

function draw() {
  const notes = [...document.querySelectorAll("[data-note-s]")].map((note) => ({
    atS: Number(note.dataset.noteS),
    text: note.querySelector(".prose").textContent.slice(0, 80),
  }));
  return drawTimeline(chart, timeline, { range, notes, shapes: shapes() });
}

function zoom(asked) {
  const fromS = Math.max(0, Math.min(...(asked ?? whole), whole[1] - SHORTEST_S));
  range = asked ? [fromS, Math.max(fromS + SHORTEST_S, Math.min(Math.max(...asked), whole[1]))] : whole;
  probe = null;
  [byId("from").value, byId("to").value] = range.map(signedClock);
  const inside = points.filter(inRange);
  const title = asked ? range.map(signedClock).join("–") : "Whole session";
  setText(byId("selected"), `${title}, ${counted(inside.length, "probe")}`);
  if (asked) seek(range[0]);
  showProbes(inside);
  return draw();
}

function pick(point) {
  if (!point) return;
  if (!inRange(point)) zoom(null);
  probe = point;
  setText(byId("selected"), `The probe at ${signedClock(point.at_s)}: ${describe(point)}`);
  byId("note-at").value = clock(point.at_s);
  seek(point.at_s);
  showProbes([point]);
  draw();
}

function follow(atS) {
  playheadS = atS;
  if (atS != null) {
    const now = points.findLast((point) => point.at_s <= atS + 0.01 && point.at_s > atS - HOLDS_FOR_S);
    setText(byId("media-now"), `${signedClock(atS)} into the session. ${now ? `${measure}: ${describe(now)}.` : "No probe here."}`);
  }
  Plotly.relayout(chart, { [`shapes[${marks.length}]`]: shapes()[0] });
}

await zoom(null);
keepDrawn(draw);
onZoom(chart, zoom);
startPlayer(follow);
startReview(chart, timeline, zoom, draw);

chart.on("plotly_click", ({ points: [{ x }] }) => {
  pick(points.reduce((best, point) => (Math.abs(point.at_s - x) < Math.abs(best.at_s - x) ? point : best)));
});
byId("stretch").addEventListener("submit", (event) => {
  event.preventDefault();
  zoom(["from", "to"].map((id) => seconds(byId(id).value)));
});
byId("notes").addEventListener("htmx:afterSwap", draw);
document.addEventListener("click", ({ target }) => {
  const { step } = target.dataset;
  if (target.id === "whole") zoom(null);
  if (step) pick(probe ? points[points.indexOf(probe) + Number(step)] : points.find(inRange));
});
chart.dataset.ready = "";

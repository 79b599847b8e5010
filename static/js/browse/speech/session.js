// A speech session's page: the timeline chooses the stretch whose level is shown.

import { setText } from "../../dom.js";
import { element } from "../../elements.js";
import { dataOf, keepDrawn, latestOnly, signedClock } from "../drawing.js";
import { seek, startPlayer } from "../player.js";
import { startReview } from "../review.js";
import { onZoom } from "../timeline.js";
import { describe, drawLevels } from "./levels.js";
import { startResponses } from "./response.js";

// A shorter stretch holds too little speech for a level.
const SHORTEST_S = 15;

/** @type {import("./levels.js").Timeline} */
const timeline = dataOf("timeline-data");
const chart = element("timeline", HTMLElement);
const selected = element("selected", HTMLElement);
const times = ["from", "to"].map((id) => element(id, HTMLInputElement));
const fetchLatest = latestOnly();
/** @type {{ range: [number, number], playheadS: number | null }} */
const view = { range: [0, timeline.to_s], playheadS: null };

/** @param {string} text such as 4:05 */
const seconds = (text) => text.split(":").reduce((sum, part) => 60 * sum + Number(part), 0);

function draw() {
  const notes = [...document.querySelectorAll("[data-note-s]")].map((note) => ({
    atS: Number(note.getAttribute("data-note-s")),
    text: note.querySelector(".prose")?.textContent?.slice(0, 80) ?? "",
  }));
  return drawLevels(chart, timeline, { ...view, notes });
}

/** @param {number[] | null} asked a stretch, or null for the whole session */
async function zoom(asked) {
  const [askedFromS, askedToS] = asked?.toSorted((a, b) => a - b) ?? [0, timeline.to_s];
  const fromS = Math.max(0, Math.min(askedFromS, timeline.to_s - SHORTEST_S));
  const toS = Math.min(Math.max(askedToS, fromS + SHORTEST_S), timeline.to_s);
  view.range = [fromS, toS];
  [times[0].value, times[1].value] = view.range.map(signedClock);
  if (asked) seek(fromS);
  await draw();
  const title = asked ? view.range.map(signedClock).join("–") : "Whole session";
  const words = await fetchLatest(chart.dataset.url, { from_s: fromS, to_s: toS }).then(
    (point) => describe(point, timeline.states),
    () => "its level could not be loaded",
  );
  setText(selected, `${title}: ${words}`);
}

/** @param {number | null} atS */
function follow(atS) {
  view.playheadS = atS;
  if (atS != null) {
    const now = timeline.points.find((point) => point.at_s >= atS);
    const words = now ? describe(now, timeline.states) : "no figure";
    setText(element("media-now", HTMLElement), `${signedClock(atS)} into the session: ${words}.`);
  }
  // @ts-expect-error Plotly is loaded as a plain script, without its types.
  Plotly.relayout(chart, {
    "shapes[0].x0": atS ?? 0,
    "shapes[0].x1": atS ?? 0,
    "shapes[0].visible": atS != null,
  });
}

await draw();
keepDrawn(draw);
onZoom(chart, zoom);
startPlayer(follow);
startResponses();

element("stretch", HTMLFormElement).addEventListener("submit", (event) => {
  event.preventDefault();
  zoom(times.map((input) => seconds(input.value)));
});
element("whole", HTMLElement).addEventListener("click", () => zoom(null));
element("notes", HTMLElement).addEventListener("htmx:afterSwap", draw);
startReview(chart, timeline, zoom, draw);
zoom(null);
chart.dataset.ready = "";

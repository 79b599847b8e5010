// One person's score and sound delay over time, and their response to speech.

import { axis, plot, token } from "../../charts.js";
import { element } from "../../elements.js";
import { band, dataOf, keepDrawn, signedClock, timeAxis } from "../drawing.js";
import { startResponses } from "./response.js";

/** @type {{ at_s: number[], score: (number | null)[], reach: number[], delay_s: (number | null)[] } | null} */
const scores = dataOf("person-data").scores;

function draw() {
  if (!scores) return;
  const chart = element("scores", HTMLElement);
  const { at_s: x, score, reach, delay_s: delaysS } = scores;
  const [low, high] = [-1, 1].map((sign) =>
    score.map((value, i) => (value == null ? null : value + sign * reach[i])),
  );
  const shared = { x, text: x.map(signedClock), mode: "lines", hoverinfo: "text+y" };
  const traces = [
    band(x, low, high, `${token("accent")}33`),
    { ...shared, y: score, line: { color: token("accent") } },
    { ...shared, y: delaysS, yaxis: "y2", line: { color: token("second"), shape: "vh" } },
  ];
  plot(chart, traces, {
    showlegend: false,
    xaxis: timeAxis(chart, 0, Math.max(...x), { anchor: "y2" }),
    yaxis: axis("Score", { domain: [0.36, 1], rangemode: "tozero" }),
    yaxis2: axis("Delay (s)", { domain: [0, 0.28], range: [0, 1.55], tickvals: [0, 0.5, 1, 1.5] }),
  });
}

draw();
keepDrawn(draw);
startResponses();

// Keeps one gauge (templates/analytics/gauge.html) in step with its socket.

import { setText, showText } from "../dom.js";
import { connect } from "../socket.js";
import { chartOf, dialOf, hearingOnlyOf } from "./readings.js";
import { drawTrend } from "./trend.js";
import { describe, describeCheck, describeLeftOut, describeOverload, DIRECTIONS, MODES } from "./wording.js";

const SHORTEST_SPAN_S = 60;

/** `onSnapshot` gets each snapshot from the server. Returns the connection. */
export function startGauge(root, onSnapshot = () => {}) {
  const part = (name) => root.querySelector(`[data-${name}]`);
  let latest = { trend: [], marks: [] };

  function show(snapshot) {
    latest = snapshot;
    const { showing } = snapshot;
    const now = dialOf(snapshot);
    const [headline, explanation] = describe(snapshot);
    // A needle that swept in from its last place would show shares that were never estimated.
    part("needle").classList.toggle("moves", root.classList.contains("has-figure"));
    root.classList.toggle("has-figure", now !== null);
    root.dataset.showing = showing;
    setText(part("headline"), headline);
    setText(part("explanation"), explanation);
    setText(part("share"), now?.figure ?? "–");
    setText(part("meaning"), now ? MODES[snapshot.mode].meaning : "");
    setText(part("range"), now?.range ?? "–");
    setText(part("direction"), DIRECTIONS[snapshot.direction] ?? "–");
    setText(part("people"), now ? `${now.people} people` : "–");
    showText(part("origin"), snapshot.origin);
    showText(part("alert"), snapshot.alert && MODES[snapshot.mode].alert);
    showText(part("behind"), now && describeOverload(snapshot));
    part("research-only").hidden = !snapshot.is_research_only;
    if (part("last-check")) showText(part("last-check"), describeCheck(snapshot));
    if (part("left-out")) showText(part("left-out"), describeLeftOut(snapshot));
    if (now) {
      const { share, low, high } = now.place;
      part("band").style.strokeDasharray = `0 ${100 * low} ${100 * (high - low)} 200`;
      part("fill").style.strokeDasharray = `${100 * share} 200`;
      root.querySelectorAll("[data-tenth]").forEach((person, i) => person.classList.toggle("filled", i < Math.round(10 * share)));
      part("needle").style.rotate = `${180 * share}deg`;
    }
    const hearingOnly = hearingOnlyOf(snapshot);
    if (hearingOnly && part("hearing-mark")) {
      part("hearing-mark").style.rotate = `${180 * hearingOnly.place}deg`;
      part("hearing-mark").removeAttribute("hidden");
      showText(part("hearing-key"), `${hearingOnly.figure} is hearing, but not listening`);
    }
    showTrend();
  }

  function showTrend() {
    if (!part("trend")) return;
    const { marks, checks, speech } = latest;
    const chart = chartOf(latest);
    const { trend } = chart;
    const nowS = checks || speech ? latest.elapsed_s : 0;
    const toS = Math.max(SHORTEST_SPAN_S, nowS, trend.at(-1)?.at_s ?? 0, marks.at(-1)?.at_s ?? 0);
    const showsTruth = part("truth").querySelector("input").checked;
    part("truth").hidden = trend[0]?.true_share == null;
    drawTrend(part("trend"), { ...chart, marks, fromS: Math.max(0, toS - chart.spanS), toS, showsTruth });
  }

  if (part("trend")) {
    new ResizeObserver(showTrend).observe(part("trend"));
    part("truth").addEventListener("change", showTrend);
  }
  return connect(root.dataset.gauge, {
    onMessage(snapshot) {
      show(snapshot);
      onSnapshot(snapshot);
    },
    onDown(isFinal) {
      const rest = isFinal ? { showing: "closed", trend: [], marks: [], checks: null, speech: null } : { showing: "reconnecting" };
      show({ ...latest, now: null, direction: null, alert: false, ...rest });
    },
  });
}

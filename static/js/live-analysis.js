// The analyst's live view: the gauge, with the waveform, the posterior and signal quality.

import { plotPosterior, plotWaveform } from "./charts.js";
import { html, setText } from "./dom.js";
import { startGauge } from "./gauge/gauge.js";

const byId = (id) => document.getElementById(id);
const TONES = { ready: "success", weak: "warning", unusable: "error", calibrating: "info" };
const badge = (text, tone = TONES[text]) =>
  html("span", { class: `badge ${tone ?? ""}` }, text[0].toUpperCase() + text.slice(1));

function signal({ channels, channel_states: states }) {
  if (!states.length) return badge("no signal", "error");
  const faults = channels.map((name, i) => `${name} ${states[i]}`).filter((_, i) => states[i] !== "good");
  if (!faults.length) return badge("good", "success");
  return html("span", {}, badge(`${states.length - faults.length} of ${states.length} good`, "warning"), ` ${faults.join(", ")}`);
}

function row(person) {
  const cell = (content, attributes = {}) => html("td", attributes, content);
  const contrast = person.has_ignore_block ? "Ignored targets" : "Standards (no ignore block)";
  return html(
    "tr",
    {},
    html("th", { scope: "row", class: "range" }, person.pseudonym),
    cell(badge(person.status)),
    cell(person.headset),
    cell(signal(person)),
    cell(person.verdict ? badge(person.verdict) : "–"),
    cell(person.auc?.toFixed(2) ?? "–", { class: "number" }),
    cell(person.verdict ? contrast : "–"),
  );
}

/** Calls `draw` only for data that differs from last time, so that hovering and selecting work. */
function whenChanged(draw) {
  let drawn;
  return (data) => {
    const key = JSON.stringify([data, matchMedia("(prefers-color-scheme: dark)").matches]);
    if (key !== drawn) draw(data);
    drawn = key;
  };
}

const chart = (id, draw, caption, absent) =>
  whenChanged((data) => {
    byId(id).hidden = !data;
    setText(byId(`${id}-note`), data ? caption(data) : absent);
    if (data) draw(byId(id), data);
  });

const showWaveform = chart(
  "waveform",
  plotWaveform,
  ({ probes }) => `Normalised per person, then averaged across people and the last ${probes} probes.`,
  "It appears once enough people who agreed to research have heard a probe.",
);
const showPosterior = chart(
  "posterior",
  plotPosterior,
  () => "At the latest probe. It is drawn from the share and its range, so it shows no one person.",
  "It appears once enough people contribute to a probe.",
);
const showPeople = whenChanged((people) => {
  byId("people").replaceChildren(...people.map(row));
  byId("nobody").hidden = people.length > 0;
});

startGauge(document.querySelector("[data-gauge]"), ({ detail }) => {
  showWaveform(detail.waveform);
  showPosterior(detail.posterior);
  showPeople(detail.people);
});

// Has the server remember where a recording begins, and find that from half a minute of its sound.
// Only the loudness of that half minute leaves the browser.

import { setText } from "../dom.js";
import { element } from "../elements.js";

// As in analytics/science/sound_match.py.
const RATE_HZ = 16;
const LISTENS_FOR_S = 30;
const LOOK_EVERY_MS = 20;

export function startMatching() {
  const form = element("media-match", HTMLFormElement);
  const media = element("media", HTMLMediaElement);
  const offset = element("media-offset", HTMLInputElement);
  const say = (/** @type {string} */ text) => setText(element("media-matched", HTMLElement), text);
  /** @type {AnalyserNode | undefined} */
  let analyser;

  /** @param {Record<string, string>} fields */
  async function send(fields) {
    const body = new FormData(form);
    for (const [name, value] of Object.entries(fields)) body.set(name, value);
    const headers = { Accept: "application/json" };
    const answer = await fetch(form.action, { method: "POST", body, headers })
      .then((response) => response.json())
      .catch(() => ({ message: "That did not reach the server. Try again." }));
    say(answer.message ?? "Its start is saved for this session.");
    return answer.offset_s;
  }

  offset.addEventListener("change", () => send({ offset_s: offset.value || "0" }));
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.ariaBusy === "true") return;
    form.ariaBusy = "true";
    say(`Listening for ${LISTENS_FOR_S} seconds. Leave this tab in view, with its sound on.`);
    analyser ??= tap(media);
    const fromS = media.currentTime;
    const found = await send({ from_s: `${fromS}`, heard: (await listen(media, analyser)).join() });
    form.ariaBusy = "false";
    if (found === undefined) return;
    offset.value = found;
    offset.dispatchEvent(new Event("input"));
  });
}

/** @param {HTMLMediaElement} media */
function tap(media) {
  const context = new AudioContext();
  const analyser = new AnalyserNode(context, { fftSize: 1024 });
  context.createMediaElementSource(media).connect(analyser).connect(context.destination);
  return analyser;
}

/**
 * Plays on from here, and resolves to the loudness. It has a hole wherever nothing was measured.
 *
 * @param {HTMLMediaElement} media
 * @param {AnalyserNode} analyser
 */
async function listen(media, analyser) {
  const [fromS, samples] = [media.currentTime, new Float32Array(analyser.fftSize)];
  /** @type {number[][]} */
  const powers = [];
  await media.play().catch(() => {});
  while (!media.paused && media.currentTime >= fromS && media.currentTime < fromS + LISTENS_FOR_S) {
    analyser.getFloatTimeDomainData(samples);
    const at = Math.floor((media.currentTime - fromS) * RATE_HZ);
    powers[at] ??= [];
    powers[at].push(mean(samples.map((value) => value ** 2)));
    await new Promise((resolve) => setTimeout(resolve, LOOK_EVERY_MS));
  }
  media.pause();
  return powers.map((own) => Math.sqrt(mean(own)).toPrecision(3));
}

/** @param {Iterable<number> & { length: number }} values */
function mean(values) {
  return [...values].reduce((sum, value) => sum + value, 0) / values.length;
}

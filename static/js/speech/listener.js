// Listens to the inputs that are open in this tab, and keeps their loudness for the server.

import { localS, ServerClock } from "../join/clock.js";
import { Backlog } from "./backlog.js";
import { InputClock, LoudnessGrid } from "./grid.js";
import { closeInput, InputError, openInput } from "./inputs.js";
import { meter } from "./meters.js";

/** @typedef {import("./inputs.js").Input} Input */

// For a browser that does not say how long sound takes to reach the page. It is one usual buffer.
const USUAL_LATENCY_S = 0.01;
// About 70 dB below full scale, which is less than the hiss of most microphones.
const FAINTEST = 3e-4;

export class Listener {
  clock = new ServerClock();
  backlog = new Backlog();
  isMuted = false;
  /** @type {Record<string, number>} when each input last had any sound, on the page's clock */
  soundAtS = {};
  /** @type {Map<Input, { track: MediaStreamTrack, opened: AbortController }>} */
  #open = new Map();
  #grid;
  #onLost;

  /**
   * @param {(loudness: import("./grid.js").Loudness) => void} onLoudness
   * @param {(input: Input, name: string) => void} onLost
   */
  constructor(onLoudness, onLost) {
    this.#onLost = onLost;
    this.#grid = new LoudnessGrid((number, loudness) => {
      for (const [input, value] of Object.entries(loudness)) {
        if (value > FAINTEST) this.soundAtS[input] = localS();
      }
      this.backlog.add(number, loudness);
      onLoudness(loudness);
    });
  }

  get inputs() {
    return [...this.#open.keys()];
  }

  /** @returns {import("./microphones.js").Microphone | undefined} the one that is open */
  get microphone() {
    const track = this.#open.get("microphone")?.track;
    return track && { deviceId: track.getSettings().deviceId ?? "", label: track.label };
  }

  /**
   * @param {Input} input
   * @param {import("./inputs.js").Surface} [surface]
   * @throws {InputError}
   */
  async open(input, surface) {
    const stream = await openInput(input, surface);
    const [track] = stream.getAudioTracks();
    const opened = new AbortController();
    const { signal } = opened;
    this.close(input);
    this.#open.set(input, { track, opened });
    this.soundAtS[input] = localS();
    signal.addEventListener("abort", () => closeInput(stream));
    const lose = () => {
      this.close(input);
      this.#onLost(input, track.label);
    };
    track.addEventListener("ended", lose, { signal });
    await meter(track, this.#receiver(input, track), signal).catch(({ name }) => {
      this.close(input);
      throw new InputError(`The browser could not measure the sound (${name}). Reload the page.`);
    });
  }

  /** @param {Input} input */
  close(input) {
    this.#open.get(input)?.opened.abort();
    this.#open.delete(input);
    this.#grid.close(input);
  }

  closeAll() {
    for (const input of this.inputs) this.close(input);
  }

  /**
   * @param {Input} input
   * @param {MediaStreamTrack} track
   * @returns {import("./meters.js").OnBlock}
   */
  #receiver(input, track) {
    const inputClock = new InputClock();
    const { latency } = /** @type {{ latency?: number }} */ (track.getSettings());
    return ({ stampS, afterS = 0, durationS, power }) => {
      const startS = inputClock.place(stampS, localS()) - (latency || USUAL_LATENCY_S) + afterS;
      if (this.isMuted) this.soundAtS[input] = localS();
      if (this.isMuted || !this.clock.isKnown) return;
      this.#grid.add(input, { startS: startS + this.clock.offsetS, durationS, power }, localS());
    };
  }
}

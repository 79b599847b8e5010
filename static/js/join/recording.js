// Whether a participant is recorded. The dot, the title, the heading and the notices come from here.
//
// A stop holds from the press until the person resumes on this page, whatever the server says. Its
// messages may be older than the press.

/** @import { Stop, Stops } from "./stops.js" */

/**
 * @typedef {object} State the part of the server's state that matters here
 * @property {string} panel
 * @property {boolean} is_recording
 * @property {boolean} [is_simulated]
 */

const PANELS = { pause: "paused", leave: "left", withdraw: "withdrawn" };
// Only a new page leads on from these.
const FINAL_PANELS = ["left", "new-form", "withdrawn", "ended", "replaced", "signed-out"];
const UNTOLD = "The server has not been told yet. This page keeps trying.";

export class Recording {
  #stops;
  #url;
  #hasOwnHeadset;
  /** @type {State | null} */
  #state = null;
  /** @type {Stop["action"] | null} */
  #held = null;
  #isDown = false;
  #hadBridge = false;

  /**
   * @param {Stops} stops
   * @param {string} url where this meeting's stops go
   * @param {() => boolean} hasOwnHeadset whether a headset is connected to this page
   */
  constructor(stops, url, hasOwnHeadset) {
    this.#stops = stops;
    this.#url = url;
    this.#hasOwnHeadset = hasOwnHeadset;
    stops.listeners.push(() => this.#hold());
    this.#hold();
  }

  /** @param {State} state */
  take(state) {
    if (!this.isStopped) this.#hadBridge = state.is_recording && !this.#hasOwnHeadset();
    else if (!this.#state) this.#hadBridge = state.is_recording;
    this.#state = state;
    this.#isDown = false;
  }

  lose() {
    this.#isDown = true;
  }

  /**
   * The server has closed this page for good.
   *
   * @param {"replaced" | "signed-out"} panel
   */
  close(panel) {
    this.#state = { panel, is_recording: false };
    this.#isDown = false;
  }

  /** Call it when Resume is pressed. Returns whether the server may be asked to record again. */
  resume() {
    if (!this.#canResume) return false;
    this.#held = null;
    return true;
  }

  get panel() {
    const said = this.#state?.panel ?? "";
    const isOverruled = this.#held === "pause" ? FINAL_PANELS.includes(said) : !this.#held;
    return this.#held && !isOverruled ? PANELS[this.#held] : said;
  }

  get isOver() {
    return FINAL_PANELS.includes(this.panel);
  }

  /** While this is true, the page sends no EEG and plays no tone. */
  get isStopped() {
    return this.isOver || this.panel === PANELS.pause;
  }

  /** @param {boolean} isSending whether the page's own headset streams */
  view(isSending) {
    const isOwn = this.#hasOwnHeadset();
    const isSaidOn = Boolean(this.#state?.is_recording);
    const isUntold = this.#pending.length > 0;
    const isUnsure = this.isStopped && this.#hadBridge && isSaidOn && !isOwn;
    const isOn = isUnsure || (!this.isStopped && (isOwn ? isSending : isSaidOn));
    const simulated = !isOwn && this.#state?.is_simulated ? " (simulated EEG)" : "";
    let status = isOn ? `Recording is on${simulated}` : "Not recording";
    if (isUnsure || (this.#isDown && !isOwn && !this.isStopped)) {
      status = "Recording may still be on";
    }
    if (this.#isDown && !this.isOver) status = `Reconnecting. ${status}`;
    if (this.panel === "replaced") status = "Not recording in this tab";
    const advice = isUnsure ? "To be sure, switch your headset off." : "It sends no EEG.";
    const notice = isUntold ? `${UNTOLD} ${advice}` : "";
    return { panel: this.panel, isOn, status, notice, canResume: this.#canResume };
  }

  get #pending() {
    return this.#stops.pending.filter(({ action, url }) => {
      return action === "withdraw" || url === this.#url;
    });
  }

  get #canResume() {
    const isPaused = this.panel === PANELS.pause && this.#state?.panel === PANELS.pause;
    return isPaused && !this.#isDown && this.#pending.length === 0;
  }

  #hold() {
    const asked = [this.#held, ...this.#pending.map(({ action }) => action)];
    const strongestFirst = /** @type {const} */ (["withdraw", "leave", "pause"]);
    this.#held = strongestFirst.find((action) => asked.includes(action)) ?? null;
  }
}

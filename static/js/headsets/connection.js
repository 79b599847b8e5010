// Keeps a chosen headset streaming, and opens it again when it drops or falls silent.

import { localS } from "../join/clock.js";
import { HeadsetError } from "./link.js";
import { Timeline } from "./timeline.js";

/** @import { Block } from "./assembler.js" */
/** @import { Headset, Link, Reading } from "./link.js" */
/** @import { Run } from "./timeline.js" */

/**
 * @typedef {object} Observer
 * @property {(headset: Headset) => void} onHeadset hears of the first one, and of any change
 * @property {(block: Block) => void} onBlock
 * @property {(run: Run) => void} onRun
 * @property {() => void} onChange hears that `state` has changed
 */

const [OPEN_WITHIN_S, SILENT_AFTER_S, RETRY_S] = [30, 6, 1];
// Bluetooth often fails once or twice before it connects.
const FIRST_ATTEMPTS = 3;
const UNREACHABLE =
  "The headset cannot be reached. Switch it on, and close other apps that use it.";
const SILENT = "The headset connects, but sends nothing. Switch it off and on, and try again.";

export class Connection {
  #link;
  #observer;
  /** @type {AbortController | null} */
  #attempt = null;
  /** @type {Timeline | null} */
  #timeline = null;
  #closing = Promise.resolve();
  #failures = 0;
  #dueAtS = 0;
  #wasOverdue = false;
  #isOpen = false;
  /** @type {"connecting" | "streaming" | "reconnecting" | "closed"} */
  state = "connecting";
  /** Why it closed by itself. */
  problem = "";
  /** @type {Headset | null} */
  headset = null;
  /** @type {number | null} */
  batteryPercent = null;

  /**
   * @param {Link} link
   * @param {Observer} observer
   */
  constructor(link, observer) {
    this.#link = link;
    this.#observer = observer;
  }

  /** Call it at once, and then about every second. */
  tick() {
    if (this.state === "closed") return;
    const isOverdue = localS() >= this.#dueAtS;
    if (isOverdue && !this.#attempt) this.#open();
    // After the page was busy, packets may be waiting behind this call. So it takes two.
    else if (isOverdue && this.#wasOverdue) this.#lose(this.#isOpen ? SILENT : UNREACHABLE);
    else this.#wasOverdue = isOverdue;
  }

  /** Starts the headset again, so that a change of its settings takes effect. */
  restart() {
    this.#release();
    this.#failures = 0;
    this.#dueAtS = 0;
    this.#enter("connecting");
    this.tick();
  }

  /** Resolves once the headset is free for another connection. */
  close() {
    if (this.state !== "closed") {
      this.#release();
      this.#enter("closed");
    }
    return this.#closing;
  }

  async #open() {
    const attempt = new AbortController();
    const { signal } = attempt;
    this.#attempt = attempt;
    this.#expectWithin(OPEN_WITHIN_S);
    await this.#closing;
    try {
      signal.throwIfAborted();
      await this.#link.open(
        {
          onHeadset: (headset) => signal.aborted || this.#meet(headset),
          onReading: (reading) => signal.aborted || this.#take(reading),
          onDrop: () => signal.aborted || this.#lose(UNREACHABLE),
        },
        signal,
      );
      signal.throwIfAborted();
      this.#isOpen = true;
      this.#expectWithin(SILENT_AFTER_S);
    } catch (error) {
      if (!signal.aborted) this.#lose(error instanceof HeadsetError ? error.message : UNREACHABLE);
      // The link may have finished opening after it was closed.
      else if (this.state === "closed") this.#link.close();
    }
  }

  /** @param {Headset} headset */
  #meet(headset) {
    if (JSON.stringify(headset) === JSON.stringify(this.headset)) return;
    this.headset = headset;
    this.#timeline = new Timeline(headset, this.#observer.onBlock, this.#observer.onRun);
    this.#observer.onHeadset(headset);
  }

  /** @param {Reading} reading */
  #take({ packets, batteryPercent }) {
    const arrivalS = localS();
    if (batteryPercent !== undefined) this.batteryPercent = Math.min(batteryPercent, 100);
    if (!packets.length) return;
    this.#expectWithin(SILENT_AFTER_S);
    this.#enter("streaming");
    for (const packet of packets) this.#timeline?.add(packet, arrivalS);
  }

  /** @param {string} problem */
  #lose(problem) {
    this.#release();
    this.#expectWithin(RETRY_S);
    if (this.state !== "connecting") {
      this.#enter("reconnecting");
    } else if (++this.#failures >= FIRST_ATTEMPTS) {
      this.problem = problem;
      this.#enter("closed");
    }
  }

  #release() {
    if (!this.#attempt) return;
    this.#attempt.abort();
    this.#attempt = null;
    this.#isOpen = false;
    this.#timeline?.finish();
    this.#closing = this.#closing.then(() => this.#link.close());
  }

  /** @param {number} seconds */
  #expectWithin(seconds) {
    this.#dueAtS = localS() + seconds;
    this.#wasOverdue = false;
  }

  /** @param {Connection["state"]} state */
  #enter(state) {
    if (state === this.state) return;
    this.state = state;
    this.#observer.onChange();
  }
}

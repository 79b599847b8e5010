// A page's surroundings with an injected clock: timers, a headset's API, and the server.

import { Connection } from "../../../static/js/headsets/connection.js";

/** @import { TestContext } from "node:test" */
/** @import { Link } from "../../../static/js/headsets/link.js" */
/** @import { Run } from "../../../static/js/headsets/timeline.js" */

/** @param {number} seed */
export function seededRandom(seed) {
  let state = (seed * 2654435761) % 2147483647;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

/**
 * @param {string} name
 * @param {unknown} value
 */
export function setGlobal(name, value) {
  Object.defineProperty(globalThis, name, { value, configurable: true });
}

export class Bench {
  nowS = 100;
  /** @type {Run[]} */
  runs = [];
  /** @type {Connection | null} */
  connection = null;
  #timers;

  /** @param {TestContext} context */
  constructor(context) {
    setGlobal("performance", { now: () => 1000 * this.nowS });
    this.#timers = context.mock.timers;
    this.#timers.enable({ apis: ["setTimeout"] });
  }

  /**
   * @param {Link} link
   * @param {(run: Run) => void} [onRun]
   */
  connect(link, onRun = (run) => this.runs.push(run)) {
    const ignore = () => {};
    this.connection = new Connection(link, {
      onHeadset: ignore,
      onBlock: ignore,
      onChange: ignore,
      onRun,
    });
    this.connection.tick();
    return this.connection;
  }

  /**
   * Lets time pass in steps, with a burst from the headset after each.
   *
   * @param {number} seconds
   * @param {{ deliver: () => void }} headset
   * @param {() => number} [stepS]
   */
  async pass(seconds, headset, stepS = () => 0.17) {
    for (const endS = this.nowS + seconds; this.nowS < endS; ) {
      const [beforeS, step] = [this.nowS, stepS()];
      this.nowS += step;
      this.#timers.tick(1000 * step);
      headset.deliver();
      await new Promise(setImmediate);
      if (Math.floor(this.nowS) > Math.floor(beforeS)) this.connection?.tick();
    }
  }
}

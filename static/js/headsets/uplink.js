// Sends one headset's runs to the server, through lost connections.
//
// It has no timer, because a hidden tab's timers are slowed. Each run and each `tick` moves it on.

import { localS } from "../join/clock.js";
import { Outbox } from "./outbox.js";

/** @import { Headset } from "./link.js" */
/** @import { Run } from "./timeline.js" */

/**
 * @typedef {object} Clock the server's
 * @property {boolean} isKnown
 * @property {number} offsetS
 * @property {() => object} ping
 * @property {(pong: any) => void} add
 */

const [FIRST_RETRY_S, LAST_RETRY_S, STANDBY_RETRY_S] = [0.25, 5, 2];
const PING_EVERY_S = 2;
const [WELCOME_WITHIN_S, SILENT_AFTER_S] = [30, 10];
const MOST_UNTIMED_RUNS = 1200;

export class Uplink {
  #url;
  #headset;
  #clock;
  #onStop;
  #outbox = new Outbox();
  /** @type {Run[]} runs that wait for the server's clock to be known */
  #untimed = [];
  /** @type {WebSocket | null} */
  #socket = null;
  #retryS = FIRST_RETRY_S;
  #connectAtS = 0;
  #pingAtS = 0;
  #giveUpAtS = 0;
  #recordsFromS;
  /** @type {"connecting" | "streaming" | "standby" | "closed"} */
  state = "connecting";

  /**
   * @param {string} url
   * @param {Headset} headset
   * @param {Clock} clock
   * @param {number} fromS samples that were taken earlier are never sent
   * @param {(message: string) => void} onStop hears that trying again will not help, and why
   */
  constructor(url, headset, clock, fromS, onStop) {
    this.#url = url;
    this.#headset = headset;
    this.#clock = clock;
    this.#recordsFromS = fromS;
    this.#onStop = onStop;
  }

  get heldS() {
    return this.#outbox.heldS;
  }

  get isOverflowing() {
    return this.#outbox.isOverflowing;
  }

  /** @param {Run} run */
  add(run) {
    const skipped = Math.max(0, Math.ceil((this.#recordsFromS - run.startS) / run.periodS));
    if (skipped < run.samplesUv.length) {
      this.#untimed = this.#untimed.slice(-MOST_UNTIMED_RUNS);
      this.#untimed.push({
        firstSample: run.firstSample + skipped,
        startS: run.startS + skipped * run.periodS,
        periodS: run.periodS,
        arrivalsS: run.arrivalsS.slice(skipped),
        samplesUv: run.samplesUv.slice(skipped),
      });
    }
    this.tick();
  }

  tick() {
    if (this.state === "closed") return;
    if (this.#clock.isKnown) {
      for (const run of this.#untimed.splice(0)) this.#outbox.add(run, this.#clock.offsetS);
    }
    const nowS = localS();
    if (this.#socket && nowS > this.#giveUpAtS) this.#lose();
    if (!this.#socket && nowS >= this.#connectAtS) this.#connect();
    if (this.state !== "streaming") return;
    if (nowS >= this.#pingAtS) {
      this.#pingAtS = nowS + PING_EVERY_S;
      this.#say(this.#clock.ping());
    }
    for (const frame of this.#outbox.takeUnsent()) this.#socket?.send(frame);
  }

  /** What was sent still arrives, and what was not is dropped. */
  close() {
    this.#hangUp();
    this.#dropAll();
    this.state = "closed";
  }

  #connect() {
    const socket = new WebSocket(this.#url);
    socket.onmessage = ({ data }) => this.#hear(JSON.parse(data));
    socket.onclose = () => this.#lose();
    this.#socket = socket;
    this.#giveUpAtS = localS() + WELCOME_WITHIN_S;
  }

  /** @param {{ type: string, next_frame: number, action: string, message: string }} message */
  #hear(message) {
    if (message.type === "signed-in") {
      const { model, channels, rateHz } = this.#headset;
      const { stream } = this.#outbox;
      this.#say({ type: "hello", stream, model, channels, rate_hz: rateHz, unit: "uV" });
      return;
    }
    this.#giveUpAtS = localS() + SILENT_AFTER_S;
    if (message.type === "welcome") {
      if (this.#recordsFromS === Infinity) this.#recordsFromS = localS();
      this.state = "streaming";
      this.#outbox.acknowledge(message.next_frame);
      this.#outbox.rewind();
      this.tick();
    } else if (message.type === "ack") {
      this.#outbox.acknowledge(message.next_frame);
      // Only progress ends the back-off: a server may welcome and then refuse, over and over.
      this.#retryS = FIRST_RETRY_S;
    } else if (message.type === "pong") {
      this.#clock.add(message);
    } else if (message.type === "refusal") {
      this.#obey(message);
    }
  }

  /** @param {{ action: string, message: string }} refusal */
  #obey({ action, message }) {
    if (action === "stop") {
      this.close();
      this.#onStop(message);
    } else if (action === "standby") {
      this.#hangUp();
      this.#dropAll();
      this.state = "standby";
      this.#connectAtS = localS() + STANDBY_RETRY_S;
    } else {
      this.#lose();
    }
  }

  #lose() {
    this.#hangUp();
    if (this.state === "streaming") this.state = "connecting";
    this.#connectAtS = localS() + this.#retryS * (0.5 + Math.random() / 2);
    this.#retryS = Math.min(2 * this.#retryS, LAST_RETRY_S);
  }

  #dropAll() {
    this.#outbox = new Outbox();
    this.#untimed = [];
    this.#recordsFromS = Infinity;
  }

  #hangUp() {
    const socket = this.#socket;
    if (!socket) return;
    this.#socket = null;
    socket.onmessage = null;
    socket.onclose = null;
    socket.close();
  }

  /** @param {object} message */
  #say(message) {
    this.#socket?.send(JSON.stringify(message));
  }
}

// A host's page's side of sessions/speech/socket.py.

import { connect } from "../socket.js";

/**
 * @typedef {{ type: "situation", session_state: string, hearing: string, source: string }} Situation
 * @typedef {{ type: "receipt", source: string, until: number }} Receipt
 * @typedef {{ type: "pong", sent_s: number, server_s: number }} Pong
 *
 * @typedef {object} Handlers
 * @property {() => void} onNews is called every second, and when the connection is lost
 * @property {(source: string) => void} onReplaced
 * @property {() => void} onRefused is called when the session or the host's access has ended
 */

// With 10 s in each report, a backlog of ten minutes is sent within six seconds.
const MOST_REPORTS_AT_ONCE = 10;

export class Uplink {
  isConnected = false;
  /** @type {Situation | undefined} */
  situation;
  #takesOver = false;
  #listener;
  #handlers;
  #socket;

  /**
   * @param {string} path
   * @param {string} page this page's name
   * @param {import("./listener.js").Listener} listener
   * @param {Handlers} handlers
   */
  constructor(path, page, listener, handlers) {
    this.page = page;
    this.#listener = listener;
    this.#handlers = handlers;
    this.#socket = connect(path, {
      onMessage: (/** @type {Situation | Receipt | Pong} */ message) => this.#receive(message),
      onDown: (isFinal = false) => {
        this.isConnected = false;
        listener.backlog.resend();
        if (isFinal) handlers.onRefused();
        handlers.onNews();
      },
    });
  }

  /** Makes this page the source, in place of any other. */
  takeOver() {
    this.#takesOver = true;
    this.report();
  }

  /** Tells the server that this page is listening, with the loudness that it has not had. */
  report() {
    const { backlog, inputs, isMuted } = this.#listener;
    if (!this.isConnected || !inputs.length) return;
    if (this.situation?.session_state !== "running") backlog.confirm(Infinity);
    const report = { type: "report", page: this.page, is_muted: isMuted };
    let reports = 0;
    do {
      this.#socket.send({ ...report, takes_over: this.#takesOver, ...backlog.next() });
    } while (backlog.hasUnsent && ++reports < MOST_REPORTS_AT_ONCE);
  }

  stop() {
    this.#socket.send({ type: "stop" });
    if (this.situation?.source === this.page) {
      this.situation = { ...this.situation, hearing: "absent", source: "" };
    }
  }

  /** @param {Situation | Receipt | Pong} message */
  #receive(message) {
    const { backlog, clock } = this.#listener;
    if (message.type === "pong") {
      clock.add(message);
      if (!clock.isKnown) this.#socket.send(clock.ping());
    } else if (message.type === "receipt") {
      backlog.confirm(message.until);
      if (message.source === this.page) this.#takesOver = false;
      else if (!this.#takesOver) this.#handlers.onReplaced(message.source);
    } else {
      this.isConnected = true;
      this.situation = message;
      this.#socket.send(clock.ping());
      this.report();
      this.#handlers.onNews();
    }
  }
}

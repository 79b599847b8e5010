// A headset that is connected to the meeting's page, and whether its EEG goes to the server.

import { clock as minutesAndSeconds, showText } from "../dom.js";
import { element } from "../elements.js";
import { HeadsetControls } from "../headsets/controls.js";
import { HOLD_S } from "../headsets/outbox.js";
import { Uplink } from "../headsets/uplink.js";
import { localS } from "./clock.js";

/** @import { Connection } from "../headsets/connection.js" */
/** @import { Headset } from "../headsets/link.js" */
/** @import { Run } from "../headsets/timeline.js" */
/** @import { Clock } from "../headsets/uplink.js" */

/**
 * The part of the server's state that a headset on this page knows better, or sooner.
 *
 * @typedef {object} State
 * @property {string} panel
 * @property {boolean} is_simulated
 * @property {boolean} has_signal
 * @property {boolean} can_come_back
 * @property {Record<string, string>} channels
 */

// The server acknowledges about every 10 s, so less than this is no sign of trouble.
const USUALLY_HELD_S = 15;

export class OwnHeadset {
  #form;
  #clock;
  /** @type {Uplink | null} */
  #uplink = null;
  /** @type {Headset | null} what the uplink carries */
  #headset = null;
  /** @type {Connection | null} the one for which this browser's device was registered */
  #registered = null;
  #isRegistering = false;
  /** @type {number | null} since when EEG may be sent, or null while it may not */
  #allowedFromS = null;

  /**
   * @param {HTMLFormElement} form the guide's, which has the addresses and the CSRF token
   * @param {Clock} clock
   * @param {() => void} onChange
   */
  constructor(form, clock, onChange) {
    this.#form = form;
    this.#clock = clock;
    this.controls = new HeadsetControls(
      () => {
        this.#tend();
        onChange();
      },
      (run, headset) => this.#send(run, headset),
    );
  }

  get isConnected() {
    return this.controls.connection !== null;
  }

  get isRecording() {
    const isAllowed = this.#allowedFromS !== null && this.#uplink?.state !== "standby";
    return isAllowed && this.controls.isStreaming;
  }

  /**
   * Call it with each state from the server. These also keep a hidden tab's retries on time.
   *
   * @param {boolean} isPaused
   */
  follow(isPaused) {
    if (isPaused) this.pause();
    else this.#allowedFromS ??= localS();
    this.controls.connection?.tick();
    this.#tend();
  }

  /** Sends nothing more and drops what is held, but keeps the headset connected. */
  pause() {
    this.#allowedFromS = null;
    this.#closeUplink();
  }

  /** The meeting has ended. What is still held goes on being sent, for as long as it is taken. */
  finish() {
    if (this.isConnected) this.controls.disconnect();
    this.#tend();
  }

  /** Like `finish`, but the headset stays connected for the next talk. */
  rest() {
    this.#allowedFromS = null;
    this.controls.connection?.tick();
    this.#tend();
  }

  /** @param {string} [problem] */
  stop(problem) {
    this.pause();
    this.controls.disconnect(problem);
  }

  /**
   * @template {State} T
   * @param {T} state
   * @returns {T}
   */
  amend(state) {
    if (!this.isConnected || !["headset", "signal"].includes(state.panel)) return state;
    const channels = this.controls.channelStates();
    // Until this headset's EEG is there, what the server says may be about another one.
    const isKnown = this.#uplink?.state === "streaming" && !state.is_simulated;
    return {
      ...state,
      panel: channels ? "signal" : "headset",
      channels: channels ?? {},
      has_signal: state.has_signal && isKnown,
      can_come_back: state.can_come_back && isKnown,
    };
  }

  /**
   * @param {Run} run
   * @param {Headset} headset
   */
  #send(run, headset) {
    if (this.#allowedFromS === null || this.#registered !== this.controls.connection) return;
    if (headset !== this.#headset) this.#closeUplink();
    this.#headset = headset;
    this.#uplink ??= new Uplink(
      new URL(this.#form.dataset.headsetSocket ?? "", location.href.replace(/^http/, "ws")).href,
      headset,
      this.#clock,
      this.#allowedFromS,
      (problem) => {
        this.#closeUplink();
        this.#registered = null;
        this.controls.disconnect(problem);
      },
    );
    this.#uplink.add(run);
  }

  #tend() {
    const { connection, isStreaming } = this.controls;
    if (connection && isStreaming && connection !== this.#registered) this.#register(connection);
    this.#uplink?.tick();
    const isSending = connection && this.#allowedFromS !== null;
    if (!isSending && this.#uplink?.heldS === 0) this.#closeUplink();
    showText(element("held", HTMLElement), this.#uplink && describeHeld(this.#uplink));
  }

  /**
   * This happens once for each press of a Connect button, so a revoked device stays revoked.
   *
   * @param {Connection} connection
   */
  async #register(connection) {
    if (this.#isRegistering) return;
    this.#isRegistering = true;
    const request = { method: "POST", body: new FormData(this.#form) };
    const response = await fetch(this.#form.dataset.register ?? "", request).catch(() => null);
    this.#isRegistering = false;
    if (response?.ok) {
      this.#closeUplink();
      this.#registered = connection;
    } else if (response?.status === 403) {
      this.controls.disconnect("Your sign-in has changed. Reload this page, and connect again.");
    }
  }

  #closeUplink() {
    this.#uplink?.close();
    this.#uplink = null;
  }
}

/** @param {Uplink} uplink */
function describeHeld({ state, heldS, isOverflowing }) {
  if (isOverflowing) {
    return `The server has stored nothing for ${HOLD_S / 60} minutes, so your oldest EEG is being dropped.`;
  }
  if (state !== "connecting" || heldS < USUALLY_HELD_S) return "";
  return `The server cannot be reached. Keep this page open: it holds ${minutesAndSeconds(heldS)} of your EEG, and sends it when the connection is back.`;
}

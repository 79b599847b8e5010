// What the host has asked for in a session. All tabs of the browser share it, and it outlives a
// reload, so that listening goes on and a mute holds.

import { recall, remember } from "../preferences.js";

// A page that is opened later than this after the last one listened does not start by itself.
const RESUMES_WITHIN_MS = 60_000;
// A page that listens renews the wish every second.
const STILL_THERE_MS = 3000;

export class Wish {
  #name;
  /** @type {Map<string, string>} for a browser that refuses storage */
  #kept = new Map();

  /**
   * @param {string} sessionId
   * @param {() => void} onChange is called when another tab changes the wish
   */
  constructor(sessionId, onChange) {
    this.#name = `speech.${sessionId}`;
    addEventListener("storage", ({ key }) => key?.includes(this.#name) && onChange());
  }

  /** @returns {string[]} the inputs that the host wants to be heard */
  get inputs() {
    return this.#get("inputs").split(" ").filter(Boolean);
  }

  set inputs(inputs) {
    this.#set("inputs", inputs.join(" "));
  }

  get isMuted() {
    return this.#get("muted") === "yes";
  }

  set isMuted(isMuted) {
    this.#set("muted", isMuted ? "yes" : "no");
  }

  /** Whether a tab of this browser was listening a moment ago. */
  get isFresh() {
    return Date.now() - Number(this.#get("at")) < RESUMES_WITHIN_MS;
  }

  /** Whether that tab may still be listening, although the server has not heard of it yet. */
  get isJustRenewed() {
    return Date.now() - Number(this.#get("at")) < STILL_THERE_MS;
  }

  renew() {
    this.#set("at", String(Date.now()));
  }

  /** Returns a name for a page, by which the other tabs of this browser know it as theirs. */
  namePage() {
    const word = () => Math.random().toString(36).slice(2);
    if (!this.#get("browser")) this.#set("browser", word());
    return `${this.#get("browser")}.${word()}`;
  }

  /** @param {string} page */
  isInThisBrowser(page) {
    return page.startsWith(`${this.#get("browser")}.`);
  }

  /** @param {string} part */
  #get(part) {
    return recall(`${this.#name}.${part}`) ?? this.#kept.get(part) ?? "";
  }

  /**
   * @param {string} part
   * @param {string} value
   */
  #set(part, value) {
    this.#kept.set(part, value);
    remember(`${this.#name}.${part}`, value);
  }
}

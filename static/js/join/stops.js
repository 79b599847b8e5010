// A person's Pause, Leave and Withdraw, kept in the browser until the server has taken them.

/**
 * @typedef {object} Stop
 * @property {"pause" | "leave" | "withdraw"} action
 * @property {string} url
 * @property {number} pressedMs
 *
 * @typedef {object} Store shared by the person's tabs. It may refuse to keep anything.
 * @property {() => string | null} read
 * @property {(text: string) => void} write
 */

export class Stops {
  #store;
  #post;
  /** @type {string | null} what the store failed to keep */
  #unstored = null;
  /** @type {Set<string>} */
  #onTheirWay = new Set();
  /** @type {(() => void)[]} */
  listeners = [];

  /**
   * @param {Store} store
   * @param {(stop: Stop) => Promise<boolean>} post resolves to whether the server has taken it
   */
  constructor(store, post) {
    this.#store = store;
    this.#post = post;
  }

  /** @returns {Stop[]} */
  get pending() {
    return JSON.parse(this.#unstored ?? this.#store.read() ?? "[]");
  }

  /**
   * @param {Stop["action"]} action
   * @param {string} url
   */
  add(action, url) {
    if (!this.pending.some((stop) => stop.action === action && stop.url === url)) {
      this.#keep([...this.pending, { action, url, pressedMs: Date.now() }]);
    }
    this.deliver();
  }

  /** Tries each stop once. Call it whenever the server may be back. */
  deliver() {
    for (const stop of this.pending) this.#deliverOne(stop);
  }

  tell() {
    for (const listener of this.listeners) listener();
  }

  /** @param {Stop} stop */
  async #deliverOne(stop) {
    const key = JSON.stringify(stop);
    if (this.#onTheirWay.has(key)) return;
    this.#onTheirWay.add(key);
    const isTaken = await this.#post(stop);
    this.#onTheirWay.delete(key);
    if (isTaken) this.#keep(this.pending.filter((other) => JSON.stringify(other) !== key));
  }

  /** @param {Stop[]} stops */
  #keep(stops) {
    const text = JSON.stringify(stops);
    this.#store.write(text);
    this.#unstored = this.#store.read() === text ? null : text;
    this.tell();
  }
}

// Keeps the page running while its participant takes part.
//
// Chrome may freeze a tab that is hidden and silent, as this one is while it waits for the host.
// It spares a tab that plays sound or holds a Web Lock, so a hidden page does both. The sound is a
// small constant level, which counts as audible and which no speaker can reproduce.

// Chrome takes anything below -72 dB of full scale for silence. This is -60 dB.
const LEVEL = 0.001;
const SMOOTHING_S = 0.1;

export class Wakefulness {
  #isWanted = false;
  /** @type {(() => void) | null} */
  #releaseLock = null;
  /** @type {Promise<WakeLockSentinel | null> | null} */
  #screen = null;
  /** @type {AudioContext | null} */
  #context = null;
  /** @type {ConstantSourceNode | null} */
  #sound = null;

  constructor() {
    document.addEventListener("visibilitychange", () => this.#apply());
  }

  /**
   * @param {boolean} isWanted
   * @param {AudioContext | null} context null until the person has turned the sound on
   */
  set(isWanted, context) {
    this.#isWanted = isWanted;
    this.#context = context;
    this.#apply();
  }

  #apply() {
    this.#holdLock(this.#isWanted);
    this.#holdScreen(this.#isWanted && !document.hidden);
    this.#playLevel(this.#isWanted && document.hidden);
  }

  /** @param {boolean} isHeld */
  #holdLock(isHeld) {
    if (!isHeld) {
      this.#releaseLock?.();
      this.#releaseLock = null;
    } else if (!this.#releaseLock) {
      const released = new Promise((resolve) => {
        this.#releaseLock = () => resolve(null);
      });
      navigator.locks?.request("taking-part", { mode: "shared" }, () => released).catch(() => {});
    }
  }

  /**
   * A phone stops the page when its screen goes off, and a calibration has minutes with no touch.
   *
   * @param {boolean} isHeld
   */
  #holdScreen(isHeld) {
    if (isHeld) {
      this.#screen ??= navigator.wakeLock?.request("screen").catch(() => null);
    } else {
      this.#screen?.then((lock) => lock?.release());
      this.#screen = null;
    }
  }

  /** @param {boolean} isPlayed */
  #playLevel(isPlayed) {
    const context = this.#context;
    if (!context) return;
    if (isPlayed && !this.#sound) {
      this.#sound = new ConstantSourceNode(context, { offset: 0 });
      this.#sound.offset.setTargetAtTime(LEVEL, context.currentTime, SMOOTHING_S);
      this.#sound.connect(context.destination);
      this.#sound.start();
    } else if (!isPlayed && this.#sound) {
      this.#sound.offset.setTargetAtTime(0, context.currentTime, SMOOTHING_S);
      this.#sound.stop(context.currentTime + 10 * SMOOTHING_S);
      this.#sound = null;
    }
  }
}

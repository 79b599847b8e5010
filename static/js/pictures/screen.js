// Shows the pictures of a calibration or a check, on the page or in a floating window.
//
// Only a picture that was really painted, at a known time, is reported. So a page that is hidden,
// frozen or slowed gives no evidence at all, and never evidence that its owner does not attend.

import { setText } from "../dom.js";
import { element } from "../elements.js";
import { Flasher } from "../flasher.js";
import { offerFloatingWindow } from "../floating-window.js";
import { localS } from "../join/clock.js";
import { drawPicture, SHAPES } from "./shapes.js";

// Two frames at 60 Hz. If the next frame comes later, nobody knows when the picture appeared.
const LONGEST_FRAME_S = 0.036;
// After a gap this long between frames, people need a moment to read what to count.
const OUT_OF_VIEW_S = 0.7;
const READING_S = 1.5;
// The picture to count is shown at rest until this long before the flashing begins.
const SETTLING_S = 0.8;
// With no more news from the server, it closes this long after the last thing that was planned.
const ABANDONED_S = 6;
const MOST_UNSENT = 8;
const FLOATING = { title: "Checks", closing: "Close the floating window", width: 280, height: 340 };

/**
 * One entry of the server's plan. A note of a chime has no `picture`.
 *
 * @typedef {object} Planned
 * @property {string} id
 * @property {number} at_s
 * @property {number} duration_s
 * @property {string} [picture]
 * @property {string} [counted]
 */

export class PictureScreen {
  /** True from a press on Stop until the person asks for pictures again. */
  isStopped = false;
  /** Whether most of the last check passed while the page was hidden or too slow. */
  hasMissed = false;
  #clock;
  #dialog = element("pictures", HTMLDialogElement);
  #view = element("pictures-view", HTMLElement);
  #task = element("pictures-task", HTMLElement);
  #spot = element("pictures-spot", HTMLElement);
  #example = element("pictures-example", HTMLElement);
  #progress = element("pictures-progress", HTMLProgressElement);
  #recording = element("pictures-recording", HTMLElement);
  /** @type {Window} */
  #window = window;
  /** @type {Flasher<Planned>} */
  #flasher;
  #frame = 0;
  /** @type {[string, number][]} */
  #unsent = [];
  #counted = "";
  #count = { planned: 0, painted: 0 };
  // The first two are on the server's clock, and the others on the page's.
  #plannedUntilS = 0;
  #closesAtS = 0;
  #lastFrameS = 0;
  #inViewSinceS = 0;
  #lastPictureS = 0;

  /**
   * @param {import("../join/clock.js").ServerClock} clock
   * @param {(onsets: [id: string, atS: number][]) => void} onSeen gets times on the server's clock
   * @param {() => void} onStop
   */
  constructor(clock, onSeen, onStop) {
    this.#clock = clock;
    this.#flasher = new Flasher({
      dueS: (planned) => this.#localS(planned.at_s),
      show: ({ picture = "" }) => {
        if (this.#lastFrameS < this.#inViewSinceS + READING_S) return false;
        this.#spot.replaceChildren(drawPicture(picture));
        this.#lastPictureS = this.#lastFrameS;
        return true;
      },
      hide: () => this.#spot.replaceChildren(),
      onOnset: ({ id, picture, counted, drawnS, onsetS = Infinity }) => {
        if (onsetS - drawnS <= LONGEST_FRAME_S) {
          this.#count.painted += 1;
          this.#unsent.push([id, onsetS + clock.offsetS]);
        }
        // Only a target is waited for, and fewer messages let a server take more people.
        const isDue = picture === counted || this.#unsent.length >= MOST_UNSENT;
        if (isDue && this.#unsent.length) onSeen(this.#unsent.splice(0));
      },
    });
    const stop = () => {
      this.isStopped = true;
      this.#close();
      onStop();
    };
    element("pictures-stop", HTMLButtonElement).addEventListener("click", stop);
    this.#dialog.addEventListener("cancel", stop);
    offerFloatingWindow(element("pictures-float", HTMLButtonElement), FLOATING, (floating) => {
      floating.document.body.className = "stage floating-pictures";
      floating.addEventListener(
        "keydown",
        ({ key }) => key === "Escape" && this.#counted && stop(),
      );
      this.#moveTo(floating, floating.document.body);
      return () => this.#moveTo(window, this.#dialog);
    });
    for (const list of document.querySelectorAll("[data-all-pictures]")) {
      list.append(...Object.keys(SHAPES).map(drawPicture));
    }
    this.#close();
  }

  /**
   * Takes the server's state, with its plan for the next few seconds.
   *
   * @param {{tones: Planned[], is_playing?: boolean, is_checking?: boolean, progress: number}} state
   * @param {HTMLElement} recording the page's sign that it is recording
   */
  follow({ tones, is_playing: isPlaying, is_checking: isChecking, progress }, recording) {
    if (this.isStopped || !(isPlaying || isChecking)) return this.#close();
    setText(this.#recording, recording.textContent);
    this.#recording.className = recording.className;
    this.#progress.hidden = !isPlaying;
    this.#progress.value = progress;
    for (const planned of tones.filter(({ at_s: atS }) => atS > this.#plannedUntilS)) {
      if (planned.counted) {
        if (!this.#counted) this.#open(planned.counted, Boolean(isChecking));
        this.#closesAtS = planned.at_s + ABANDONED_S;
        this.#plannedUntilS = planned.at_s;
      } else if (this.#count.planned) {
        this.#closesAtS = Math.min(this.#closesAtS, planned.at_s); // The closing chime.
      }
      if (planned.picture) {
        this.#flasher.coming.push(planned);
        this.#count.planned += 1;
      }
    }
  }

  /** @param {number} atS */
  #localS(atS) {
    return this.#clock.isKnown ? atS - this.#clock.offsetS : Infinity;
  }

  /**
   * @param {string} counted
   * @param {boolean} isCheck
   */
  #open(counted, isCheck) {
    this.#name(counted);
    this.#count = { planned: 0, painted: 0 };
    this.hasMissed = false;
    this.#view.dataset.of = isCheck ? "check" : "calibration";
    if (isCheck) navigator.vibrate?.([150, 80, 150]);
    this.#animate();
  }

  #close() {
    const { planned, painted } = this.#count;
    if (this.#view.dataset.of === "check")
      this.hasMissed = !this.isStopped && 2 * painted < planned;
    this.#window.cancelAnimationFrame(this.#frame);
    [this.#flasher.coming, this.#unsent] = [[], []];
    this.#flasher.hide();
    [this.#counted, this.#view.dataset.of] = ["", ""];
    setText(this.#task, "The next check shows here");
    this.#dialog.close();
  }

  /** @param {string} counted */
  #name(counted) {
    if (counted === this.#counted) return;
    setText(this.#task, `${this.#counted ? "Now count" : "Count"} the ${SHAPES[counted].plural}`);
    this.#example.replaceChildren(drawPicture(counted));
    this.#counted = counted;
  }

  /**
   * @param {Window} to
   * @param {HTMLElement} parent
   */
  #moveTo(to, parent) {
    this.#window.cancelAnimationFrame(this.#frame);
    this.#flasher.hide();
    this.#dialog.close();
    this.#window = to;
    parent.append(this.#view);
    if (this.#counted) this.#animate();
  }

  #animate() {
    if (this.#window === window) this.#dialog.showModal();
    this.#frame = this.#window.requestAnimationFrame(this.#draw);
  }

  /** @param {number} frameMs */
  #draw = (frameMs) => {
    this.#frame = this.#window.requestAnimationFrame(this.#draw);
    // A floating window's clock starts at another moment than the page's.
    const nowS = localS() + (frameMs - this.#window.performance.now()) / 1000;
    if (nowS > this.#localS(this.#closesAtS)) return this.#close();
    if (nowS - this.#lastFrameS > OUT_OF_VIEW_S) this.#inViewSinceS = nowS;
    this.#lastFrameS = nowS;
    this.#flasher.draw(nowS);
    const [next] = this.#flasher.coming;
    const isResting = nowS - this.#lastPictureS > SETTLING_S;
    if (isResting && next?.counted) this.#name(next.counted);
    const isReading = nowS < this.#inViewSinceS + READING_S - SETTLING_S;
    const hasTime = next ? this.#localS(next.at_s) - nowS > SETTLING_S : !this.#count.planned;
    this.#view.classList.toggle("naming", isResting && (isReading || hasTime));
  };
}

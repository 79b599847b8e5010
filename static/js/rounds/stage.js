// Shows a round's stimuli, frame by frame, and tells when each one really appeared.

import { html, setText } from "../dom.js";
import { Flasher, HALF_FRAME_S } from "../flasher.js";
import { blank, drawBoard, fixation, mask, search } from "./drawing.js";

const FIXATION_S = 1;
const SEARCH_S = 0.25;
const MASK_S = 0.25;
const SEARCH_TASK = "Is there a red vertical bar?";

const byId = (id) => document.getElementById(id);

export class Stage {
  #lastNumber = -1;
  #frame = 0;
  #flasher = new Flasher({
    dueS: (stimulus) => this.#localS(stimulus),
    show: (stimulus) => this.#begin(stimulus),
    hide: () => this.#end(),
    onOnset: (shown) => this.round.board && this.#report(shown, null),
  });
  #scenes = { blank: blank(), fixation: fixation(), mask: mask() };

  /** `onSeen` gets each flash that was shown and each trial that was answered. */
  constructor(round, clock, onSeen) {
    Object.assign(this, { round, clock, onSeen });
    byId("board").hidden = !round.board;
    byId("scene").hidden = byId("answers").hidden = Boolean(round.board);
    if (round.board) drawBoard(byId("board"), round.board);
    setText(byId("stage-task"), "Get ready");
    byId("stage").showModal();
    this.#frame = requestAnimationFrame(this.#draw);
  }

  /** Whether the first stimulus is due, even if a hidden tab has drawn nothing. */
  get hasBegun() {
    const next = this.#flasher.coming[0];
    return this.#flasher.hasTakenAny || Boolean(next && this.#localS(next) < performance.now() / 1000);
  }

  /** Takes the server's plan for the next few seconds, and makes its scenes in good time. */
  follow({ stimuli, pictures }) {
    for (const stimulus of stimuli.filter(({ number }) => number > this.#lastNumber)) {
      const address = pictures[stimulus.number];
      const picture = address && html("img", { src: address, alt: "The image to decide on" });
      this.#flasher.coming.push({ ...stimulus, picture, scene: picture ?? search(stimulus.bars) });
      this.#lastNumber = stimulus.number;
    }
  }

  /** `atMs` is the time stamp of the key or the touch. Only the first answer to a trial counts. */
  answer(saysYes, atMs) {
    const trial = this.#flasher.current;
    if (this.round.board || !trial?.onsetS || trial.isAnswered) return;
    trial.isAnswered = true;
    byId("answers").dataset.given = saysYes ? "yes" : "no";
    this.#report(trial, { says_yes: saysYes, response_time_s: atMs / 1000 - trial.onsetS });
  }

  close() {
    cancelAnimationFrame(this.#frame);
    this.#flasher.hide();
    byId("stage").close();
  }

  #localS(stimulus) {
    return this.clock.isKnown ? this.round.started_s + stimulus.offset_s - this.clock.offsetS : Infinity;
  }

  #draw = (frameMs) => {
    this.#frame = requestAnimationFrame(this.#draw);
    const nowS = frameMs / 1000;
    this.#flasher.draw(nowS);
    this.#instruct(this.#flasher.current ?? this.#flasher.coming[0]);
    if (!this.round.board) this.#showScene(this.#scene(nowS));
  };

  #begin(stimulus) {
    if (stimulus.picture && !stimulus.picture.naturalWidth) return false;
    for (const cell of this.round.board?.lines[stimulus.line] ?? []) byId("board").children[cell].classList.add("lit");
    return true;
  }

  #end() {
    delete byId("answers").dataset.given;
    for (const cell of byId("board").children) cell.classList.remove("lit");
  }

  #report({ number, onsetS }, reply) {
    this.onSeen({ number, onset_s: onsetS + this.clock.offsetS, reply });
  }

  #instruct(stimulus) {
    if (!stimulus) return;
    const { board, question } = this.round;
    let task = stimulus.bars.length ? SEARCH_TASK : question;
    if (board) {
      task = stimulus.is_practice ? `watch “${board.cells[stimulus.cue]}” and count its flashes` : `${question} Watch your answer and count its flashes.`;
      [...byId("board").children].forEach((cell, i) => cell.classList.toggle("cued", i === stimulus.cue));
    }
    setText(byId("stage-task"), stimulus.is_practice ? `Practice: ${task}` : task);
  }

  #scene(nowS) {
    const [trial, next] = [this.#flasher.current, this.#flasher.coming[0]];
    if (!trial) return next && nowS >= this.#localS(next) - FIXATION_S ? this.#scenes.fixation : this.#scenes.blank;
    const sinceS = nowS - trial.drawnS + HALF_FRAME_S;
    if (trial.picture || sinceS < SEARCH_S) return trial.scene;
    return sinceS < SEARCH_S + MASK_S ? this.#scenes.mask : this.#scenes.blank;
  }

  #showScene(scene) {
    if (byId("scene").firstChild !== scene) byId("scene").replaceChildren(scene);
  }
}

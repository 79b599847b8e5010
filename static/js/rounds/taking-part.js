// A participant's side of rounds. Nothing flashes on a page until its own button was pressed.

import { atMost, html, setText, showText } from "../dom.js";
import { localS } from "../join/clock.js";
import { Stage } from "./stage.js";
import { Tapping } from "./tapping.js";

const byId = (id) => document.getElementById(id);
const KEYS = { arrowleft: true, y: true, arrowright: false, n: false };
const MOST_IN_A_REPORT = 100;
const KINDS = { shared: "The host asks for the group’s choice", poll: "The host is taking a poll", decision: "The host asks for quick answers to pictures", tap: "The host asks" };
const LEFT = "You have left this round, and nothing you gave in it counts.";

export class Rounds {
  #round = null;
  #stage = null;
  #accepted = null;
  #declined = null;
  #note = "";
  #unsent = [];
  #resultOf = null;
  #closed = null;
  #tapping = new Tapping(() => {
    [this.#accepted, this.#note] = [null, ""];
    this.#show();
  });

  /** `act(action, fields)` posts a step of the guide, and `send(message)` uses its socket. */
  constructor(clock, act, send) {
    Object.assign(this, { clock, act, send });
    byId("opt-in").addEventListener("click", () => this.#optIn());
    byId("opt-out").addEventListener("click", () => this.#optOut(""));
    byId("round-close").addEventListener("click", () => {
      this.#closed = this.#round.id;
      this.#show();
    });
    byId("stage-stop").addEventListener("click", () => this.#optOut(LEFT));
    byId("stage").addEventListener("cancel", () => this.#optOut(LEFT));
    document.addEventListener("visibilitychange", () => this.#leaveIfHidden());
    addEventListener("pagehide", () => this.#accepted && !this.#isOver && this.#optOut(LEFT));
    document.addEventListener("keydown", ({ key, repeat, timeStamp }) => {
      const saysYes = KEYS[key?.toLowerCase()];
      if (saysYes !== undefined && !repeat) this.#stage?.answer(saysYes, timeStamp);
    });
    for (const button of byId("answers").children) {
      // A click would come only as the finger lifts, but is all that a screen reader sends.
      for (const type of ["pointerdown", "click"]) {
        button.addEventListener(type, ({ timeStamp }) => this.#stage?.answer(button.dataset.answer === "yes", timeStamp));
      }
    }
  }

  follow({ round, is_simulated: isSimulated }) {
    const isNew = round?.id !== this.#round?.id;
    if (isNew) this.#meet(round, isSimulated);
    this.#round = round;
    const isPlaying = round?.state === "running" && round.is_in && this.#accepted === round.id;
    if (isPlaying) this.#report();
    if (isPlaying && !this.#isOver) {
      this.#stage ??= new Stage(round, this.clock, (seen) => this.#unsent.push(seen));
      this.#stage.follow(round);
      setText(byId("stage-recording"), byId("recording").textContent);
      byId("stage-recording").className = byId("recording").className;
      this.#leaveIfHidden();
    } else {
      this.#closeStage();
    }
    this.#show();
    if (isNew && round?.state === "inviting") byId("invitation").scrollIntoView({ block: "start" });
  }

  #meet(round, isSimulated) {
    this.#closeStage();
    [this.#accepted, this.#note, this.#unsent] = [null, "", []];
    this.#resultOf = null;
    byId("round-result").replaceChildren();
    if (!round) return;
    this.#tapping.offer(round);
    const { board } = round;
    const task = board
      ? `Pick your answer now. When the board flashes, rest your eyes on it and count its flashes.${isSimulated ? " Your headset is simulated, so it picks for you." : ""}`
      : "Answer yes or no to each picture as fast as you can, with the arrow keys, Y and N, or the buttons.";
    const flashing = board
      ? `The board will flash ${(1 / board.interval_s).toFixed(1)} times a second, ${board.is_gentle ? "softly" : "brightly. That is fast enough to bring on a seizure"}.`
      : "Pictures and patterns will flash up briefly.";
    setText(byId("round-kind"), KINDS[round.kind]);
    setText(byId("round-question"), round.question);
    setText(byId("round-task"), `${task} It takes up to ${atMost(round.length_s)}.`);
    setText(byId("round-warning"), flashing);
    byId("choice-stored").hidden = !board;
    byId("answers-stored").hidden = Boolean(board);
    const canTap = round.tap_options.length > 0;
    byId("round-tap-heading").hidden = byId("round-offer-heading").hidden = !(board && canTap);
    byId("round-preview").hidden = !board || canTap;
    byId("round-preview").replaceChildren(...(board?.cells ?? []).map((label) => html("li", {}, label)));
  }

  #show() {
    const round = this.#round;
    const isDone = round?.state === "done";
    byId("invitation").hidden = !round || (isDone ? this.#closed === round.id : this.#declined === round.id && !this.#note);
    if (!round) return;
    const isIn = round.is_in && this.#accepted === round.id;
    const isInviting = round.state === "inviting";
    const canTap = round.tap_options.length > 0 && (isInviting || (round.state === "running" && !isIn));
    const isOffered = isInviting && round.kind !== "tap" && !(canTap && round.obstacle && !isIn);
    const waiting = canTap ? "Others are answering with their headsets. The result comes when they finish." : "This round is under way. You can join the next one.";
    const notes = {
      inviting: isOffered && (round.obstacle || (isIn && "You are in. Keep this page in view: the round begins when the host says so.")),
      running: this.#note || (isIn ? "Thank you. The result is being worked out." : waiting),
      done: round.advice,
      cancelled: "The host cancelled this round.",
    };
    showText(byId("round-note"), notes[round.state]);
    byId("round-tapping").hidden = !canTap;
    byId("round-offer").hidden = !isOffered;
    byId("opt-in").hidden = !isOffered || isIn || Boolean(round.obstacle);
    byId("opt-in").classList.toggle("primary", !canTap);
    byId("opt-out").hidden = !isInviting;
    setText(byId("opt-out"), this.#tapping.hasAnswer ? "Take my answer back" : "Not this time");
    byId("round-result").hidden = byId("round-close").hidden = !isDone;
    byId("round-buttons").hidden = !isInviting && !isDone;
    if (isDone) this.#fetchResult(round);
  }

  /** If it fails, the next message from the server tries again. */
  async #fetchResult({ id, result_url: address }) {
    if (this.#resultOf === id) return;
    this.#resultOf = id;
    try {
      const response = await fetch(address);
      if (response.status !== 200) throw new Error(response.statusText);
      const text = await response.text();
      // The server's templates made this, and escaped whatever people typed.
      if (this.#resultOf === id) byId("round-result").innerHTML = text;
    } catch {
      this.#resultOf = null;
    }
  }

  async #optIn() {
    const { id } = this.#round;
    if (!(await this.act("opt-in", { round: id }))) return;
    [this.#accepted, this.#declined] = [id, null];
    this.#tapping.clear();
  }

  /** The flashing stops at once, whether or not the server can be reached. */
  async #optOut(note) {
    if (!["inviting", "running"].includes(this.#round?.state)) return;
    // Someone who takes a tapped answer back may want to give another, so the question stays.
    [this.#accepted, this.#declined, this.#note] = [null, this.#tapping.hasAnswer ? null : this.#round.id, note];
    this.#closeStage();
    this.#show();
    if (await this.act("opt-out")) this.#tapping.clear();
    else this.#tapping.keep();
    this.#show();
  }

  /** Once the last stimulus is behind, they have given all that there is and may look away. */
  get #isOver() {
    const { started_s: startedS, length_s: lengthS } = this.#round;
    return Boolean(startedS) && this.clock.isKnown && localS() + this.clock.offsetS > startedS + lengthS;
  }

  #leaveIfHidden() {
    if (document.hidden && this.#stage?.hasBegun && !this.#isOver) this.#optOut(`This page was out of view. ${LEFT}`);
  }

  #report() {
    const seen = this.#unsent.slice(0, MOST_IN_A_REPORT);
    if (seen.length && this.send({ type: "shown", round: this.#round.id, seen })) this.#unsent.splice(0, seen.length);
  }

  #closeStage() {
    this.#stage?.close();
    this.#stage = null;
  }
}

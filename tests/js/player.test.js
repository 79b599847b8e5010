// When a tone is really heard, in each browser's way of reporting it, on an injected clock.

import assert from "node:assert/strict";
import { test } from "node:test";
import { Player } from "../../static/js/join/player.js";
import { setGlobal } from "./headsets/bench.js";

const SERVER_AHEAD_S = 1000;
const OPENED_S = 50;
const BUFFER_S = 0.004;

/** @type {Record<string, (output: Output) => AudioTimestamp>} */
const BROWSERS = {
  Chromium: ({ bufferS, delayS }) => ({
    contextTime: bufferS - delayS,
    performanceTime: 1000 * (OPENED_S + bufferS),
  }),
  Firefox: ({ currentTime, nowS, delayS }) => ({
    contextTime: currentTime - delayS,
    performanceTime: 1000 * (nowS - delayS),
  }),
  Safari: ({ bufferS }) => ({ contextTime: bufferS, performanceTime: 1000 * (OPENED_S + bufferS) }),
};

/** An audio context that renders a buffer at a time. Each sample is heard `delayS` later. */
class Output {
  state = "running";
  nowS = OPENED_S + 2.001;
  lateS = 0;
  /** @type {{ startS: number, onended?: () => void }[]} */
  oscillators = [];

  /**
   * @param {string} browser
   * @param {number} delayS
   */
  constructor(browser, delayS) {
    this.delayS = delayS;
    /** @type {number | undefined} */
    this.outputLatency = delayS;
    this.getOutputTimestamp = () => BROWSERS[browser](this);
  }

  get bufferS() {
    return BUFFER_S * Math.floor((this.nowS - this.lateS - OPENED_S) / BUFFER_S);
  }

  get currentTime() {
    return this.bufferS + BUFFER_S;
  }

  resume() {}
}

/** @param {Output} output */
async function open(output) {
  class Part {
    startS = 0;
    gain = { setValueAtTime: () => this.gain, linearRampToValueAtTime() {} };
    connect = () => this;
    stop() {}
    /** @param {number} startS */
    start(startS) {
      this.startS = startS;
      output.oscillators.push(this);
    }
  }
  setGlobal("performance", { now: () => 1000 * output.nowS });
  setGlobal("AudioContext", new Proxy(Output, { construct: () => output }));
  setGlobal("OscillatorNode", Part);
  setGlobal("GainNode", Part);
  let reportedS = Number.NaN;
  /** @type {(id: number, onsetS: number) => void} */
  const onHeard = (_, onsetS) => {
    reportedS = onsetS;
  };
  const clock = { isKnown: true, offsetS: SERVER_AHEAD_S };
  const player = new Player(clock, onHeard, () => {}, { inputOf() {} });
  await player.turnOn();

  /** Plays a tone. Returns how long after the plan, and after its report, it was heard. */
  return (meanwhile = () => {}) => {
    const plannedS = output.nowS + SERVER_AHEAD_S + 1;
    player.follow([{ id: plannedS, at_s: plannedS, pitch_hz: 500, duration_s: 0.1 }]);
    const [{ startS, onended }] = output.oscillators.splice(0);
    output.nowS += 1.1013;
    meanwhile();
    onended?.();
    const heardS = SERVER_AHEAD_S + OPENED_S + startS + output.delayS;
    return [heardS - plannedS, heardS - reportedS];
  };
}

/**
 * @param {number[]} errorsS
 * @param {number} boundS
 */
function assertWithin(errorsS, boundS) {
  assert.ok(
    errorsS.every((errorS) => Math.abs(errorS) < boundS),
    `${errorsS}`,
  );
}

for (const browser of Object.keys(BROWSERS)) {
  test(`${browser}: tones are heard within 10 ms of their plan and their report`, async () => {
    for (const delayS of [0.005, 0.04, 0.25]) {
      const play = await open(new Output(browser, delayS));

      assertWithin(Array.from({ length: 20 }, () => play()).flat(), 0.01);
    }
  });

  test(`${browser}: a delay that a call changes is followed at once`, async () => {
    const output = new Output(browser, 0.25);
    const play = await open(output);
    play();

    const [, reportErrorS] = play(() => {
      output.delayS = output.outputLatency = 0.12;
    });

    assertWithin([reportErrorS, ...play()], 0.01);
  });
}

test("Chromium's timestamp is used as it is, even while its audio thread is late", async () => {
  const output = new Output("Chromium", 0.04);
  const play = await open(output);
  play();
  play();

  const errorsS = play(() => {
    output.lateS = 0.1;
  });

  assertWithin(errorsS, 1e-6);
});

test("a Safari that does not report its delay still plays, late by that delay", async () => {
  const output = new Output("Safari", 0.04);
  output.outputLatency = undefined;
  const play = await open(output);

  assertWithin(
    play().map((errorS) => errorS - 0.04),
    1e-6,
  );
});

import assert from "node:assert/strict";
import { test } from "node:test";
import { Timeline } from "../../../static/js/headsets/timeline.js";
import { seededRandom } from "./bench.js";

/** @import { Run } from "../../../static/js/headsets/timeline.js" */

const MUSE = { rateHz: 256, counterRange: 2 ** 16, packetSamples: 12 };
const ATHENA = { rateHz: 256, counterRange: 256, packetSamples: 4 };
const CYTON = { rateHz: 250, counterRange: 256, packetSamples: 1 };

/** @param {number} takenS */
const inBursts = (takenS) => Math.ceil(takenS / 0.17) * 0.17;

/**
 * Streams samples whose value is their true number.
 *
 * @param {typeof MUSE} kind
 * @param {object} options
 * @param {number} [options.seconds]
 * @param {number} [options.trueHz]
 * @param {(takenS: number) => number | null} [options.arrival] null for a packet that is lost
 * @param {(packet: number) => number} [options.counter]
 */
function stream(
  kind,
  { seconds = 30, trueHz = kind.rateHz, arrival = inBursts, counter = (n) => n },
) {
  /** @type {Run[]} */
  const runs = [];
  const timeline = new Timeline(
    { model: "", channels: ["Cz"], ...kind },
    () => {},
    (run) => runs.push(run),
  );
  const sent = [];
  for (let n = 0; n * kind.packetSamples < seconds * trueHz; n++) {
    const samples = Array.from(
      { length: kind.packetSamples },
      (_, i) => n * kind.packetSamples + i,
    );
    const arrivalS = arrival(samples[samples.length - 1] / trueHz);
    if (arrivalS === null) continue;
    const samplesUv = samples.map((sample) => [sample]);
    timeline.add({ counter: counter(n) % kind.counterRange, channels: [0], samplesUv }, arrivalS);
    sent.push(...samples);
  }
  timeline.finish();
  return {
    sent,
    kept: runs.flatMap((run) => run.samplesUv.flat()),
    shifts: [...new Set(runs.map((run) => run.firstSample - run.samplesUv[0][0]))],
    worstS: Math.max(...runs.map((run) => Math.abs(run.startS - run.samplesUv[0][0] / trueHz))),
  };
}

for (const [name, kind] of Object.entries({ MUSE, ATHENA, CYTON })) {
  test(`${name}: times are within 10 ms under bursts of up to 170 ms, at any true rate`, (t) => {
    const worstsS = [];
    for (const [seed, share] of [0.9985, 0.9999, 1, 1.0002, 1.0016].entries()) {
      const random = seededRandom(seed + 1);
      const phaseS = random();
      let burstS = 0;
      /** @type {((takenS: number) => number)[]} */
      const arrivals = [
        (takenS) => inBursts(takenS + phaseS) - phaseS,
        (takenS) => {
          while (burstS < takenS) burstS += 0.17 * random();
          return burstS;
        },
      ];
      for (const arrival of arrivals) {
        const { sent, kept, worstS } = stream(kind, { trueHz: share * kind.rateHz, arrival });
        assert.equal(kept.join(), sent.join());
        worstsS.push(worstS);
      }
    }
    t.diagnostic(`worst ${(1000 * Math.max(...worstsS)).toFixed(1)} ms`);
    assert.ok(Math.max(...worstsS) < 0.01, `${worstsS}`);
  });

  test(`${name}: a loss of any length is a gap, and later samples keep their numbers`, () => {
    for (const lostS of [0.05, 0.4, 0.8, 1.024, 2.5, 4, 5.3]) {
      /** @param {number} takenS */
      const arrival = (takenS) => (takenS >= 12 && takenS < 12 + lostS ? null : inBursts(takenS));

      const { sent, kept, shifts, worstS } = stream(kind, { arrival });

      assert.equal(kept.join(), sent.join(), `${lostS} s`);
      assert.deepEqual(shifts, [0], `${lostS} s`);
      assert.ok(worstS < 0.01, `${lostS} s: ${worstS}`);
    }
  });

  test(`${name}: samples that wait behind a busy page are not taken for a loss`, () => {
    for (const [fromS, busyS] of [
      [12, 0.6],
      [12, 1.1],
      [12, 4.05],
      [0, 2],
    ]) {
      /** @param {number} takenS */
      const arrival = (takenS) =>
        inBursts(takenS < fromS ? takenS : Math.max(takenS, fromS + busyS));

      const { sent, kept, shifts, worstS } = stream(kind, { arrival });

      assert.equal(kept.join(), sent.join(), `${busyS} s`);
      assert.deepEqual(shifts, [0], `${busyS} s`);
      assert.ok(worstS < 0.01, `${busyS} s: ${worstS}`);
    }
  });
}

test("the first seconds are within 10 ms at every phase of a timer that wavers", (t) => {
  const worstsS = Array.from({ length: 150 }, (_, seed) => {
    const random = seededRandom(seed + 1);
    let dueS = 0.17 * random();
    let burstS = dueS;
    /** @param {number} takenS */
    function arrival(takenS) {
      while (burstS < takenS) {
        dueS += 0.17;
        burstS = dueS - 0.004 * Math.log(random());
      }
      return burstS;
    }
    return stream(MUSE, { seconds: 12, trueHz: 256.05, arrival }).worstS;
  });

  t.diagnostic(`worst ${(1000 * Math.max(...worstsS)).toFixed(1)} ms`);
  assert.ok(Math.max(...worstsS) < 0.01, `${Math.max(...worstsS)}`);
});

test("a Cyton whose oscillator is 1% off is followed", () => {
  for (const trueHz of [247.5, 252.5]) {
    const { shifts, worstS } = stream(CYTON, { trueHz });

    assert.deepEqual(shifts, [0]);
    assert.ok(worstS < 0.01, `${trueHz} Hz: ${worstS}`);
  }
});

test("half an hour at 256.02 Hz, across a wrap of the counter, stays within 10 ms", () => {
  const { shifts, worstS } = stream(MUSE, {
    seconds: 1800,
    trueHz: 256.02,
    counter: (n) => n + 50_000,
  });

  assert.deepEqual(shifts, [0]);
  assert.ok(worstS < 0.01, `${worstS}`);
});

test("a counter that jumps with no time lost loses no sample and no time", () => {
  for (const jump of [-300, 20_000]) {
    const { sent, kept, shifts, worstS } = stream(MUSE, {
      counter: (n) => (n < 300 ? n : n + jump),
    });

    assert.equal(kept.join(), sent.join());
    assert.equal(shifts.length, 2);
    assert.ok(worstS < 0.01, `${worstS}`);
  }
});

test("one packet with a wrong counter is dropped, and moves no other", () => {
  const { sent, kept, shifts, worstS } = stream(MUSE, { counter: (n) => (n === 300 ? 9000 : n) });

  assert.equal(kept.join(), sent.filter((sample) => Math.floor(sample / 12) !== 300).join());
  assert.deepEqual(shifts, [0]);
  assert.ok(worstS < 0.01, `${worstS}`);
});

import assert from "node:assert/strict";
import { test } from "node:test";
import { Backlog } from "../../static/js/speech/backlog.js";
import { InputClock, LoudnessGrid } from "../../static/js/speech/grid.js";

/** A grid, its finished values, and a way to feed it sound from the time 100 s on. */
function measuring() {
  const values = new Map();
  const grid = new LoudnessGrid((number, loudness) => values.set(number, loudness));
  /**
   * @param {string} input
   * @param {[number, number]} span in seconds
   * @param {number} power
   * @param {number} [arrivesS] when it all arrives, if not as it is made
   */
  function feed(input, [fromS, toS], power, arrivesS) {
    for (let startS = fromS; startS < toS; startS += 1 / 512) {
      grid.add(input, { startS, durationS: 1 / 512, power }, arrivesS ?? startS);
    }
  }
  return { grid, values, feed };
}

test("a value is the RMS of the 1/64 s that is centred on its time", () => {
  const { values, feed } = measuring();
  feed("microphone", [100, 101], 0);
  feed("microphone", [101, 102], 0.5);

  assert.deepEqual(
    [6463, 6464, 6465].map((number) => values.get(number).microphone),
    [0, 0.5, Math.sqrt(0.5)],
  );
});

test("two inputs stay apart, even when a busy page gets one's sound long after the other's", () => {
  const { values, feed } = measuring();
  feed("tab", [100, 100.125], 16);
  feed("microphone", [100, 104], 9, 104);
  assert.equal(values.has(6464), false);
  feed("tab", [100.125, 104], 16, 104.1);

  assert.deepEqual(values.get(6464), { microphone: 3, tab: 4 });
});

test("a stalled input holds the other up for under a second, and a closed one not at all", () => {
  const { grid, values, feed } = measuring();
  feed("tab", [100, 101], 16);
  feed("microphone", [101, 103], 9);
  assert.deepEqual([values.get(102 * 64), values.get(102.5 * 64)], [{ microphone: 3 }, undefined]);

  grid.close("tab");
  feed("microphone", [103, 103.125], 9);

  assert.deepEqual(values.get(103 * 64), { microphone: 3 });
});

test("an input's clock is followed through drift, and through a page that is busy for 4 s", () => {
  const clock = new InputClock();
  let worstS = 0;
  for (let stampS = 0; stampS < 3600; stampS += 0.05) {
    const trueS = 7 + stampS * 1.0002;
    const waitS = stampS % 60 > 56 ? 60 - (stampS % 60) : 0;
    worstS = Math.max(worstS, Math.abs(clock.place(stampS, trueS + waitS) - trueS));
  }

  assert.ok(worstS < 0.003, `${worstS}`);
});

test("the backlog marks gaps, keeps to the size limit, and resends what was not confirmed", () => {
  const backlog = new Backlog();
  for (const number of [10, 12, 650]) backlog.add(number, { microphone: 0.123456 });

  assert.deepEqual(backlog.next(), { first: 10, values: { microphone: [0.1235, null, 0.1235] } });
  assert.deepEqual(backlog.next(), { first: 650, values: { microphone: [0.1235] } });
  assert.equal(backlog.hasUnsent, false);
  backlog.confirm(13);
  backlog.resend();
  assert.equal(backlog.next().first, 650);
});

test("the backlog sends every input's values of a period together, and again after a loss", () => {
  const backlog = new Backlog();
  backlog.add(10, { microphone: 1 });
  backlog.add(11, { microphone: 2, tab: 3 });
  backlog.add(12, { microphone: Number.NaN, tab: 4 });
  const all = { first: 10, values: { microphone: [1, 2], tab: [null, 3, 4] } };

  assert.deepEqual(backlog.next(), all);
  backlog.resend();
  assert.deepEqual(backlog.next(), all);
});

test("the backlog keeps the last ten minutes", () => {
  const backlog = new Backlog();
  for (let number = 0; number < 700 * 64; number++) backlog.add(number, { tab: 1 });

  assert.ok(Math.abs(backlog.next().first - 100 * 64) <= 64);
});

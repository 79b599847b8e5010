import assert from "node:assert/strict";
import { test } from "node:test";
import { Backlog } from "../../static/js/speech/backlog.js";
import { InputClock, LoudnessGrid } from "../../static/js/speech/grid.js";

/** @param {Record<string, (timeS: number) => number>} inputs the power of each at a time */
function measure(inputs) {
  const values = new Map();
  const grid = new LoudnessGrid((number, loudness) => values.set(number, loudness));
  for (let block = 0; block < 1024; block++) {
    for (const [name, powerAt] of Object.entries(inputs)) {
      grid.add(name, 100 + block / 512, 1 / 512, powerAt(100 + (block + 0.5) / 512));
    }
  }
  return values;
}

test("a value is the RMS of the 1/64 s that is centred on its time", () => {
  const values = measure({ microphone: (timeS) => (timeS > 101 ? 0.5 : 0) });

  assert.deepEqual(
    [6463, 6464, 6465].map((number) => values.get(number)),
    [0, 0.5, Math.sqrt(0.5)],
  );
});

test("the powers of two inputs add up", () => {
  assert.equal(measure({ microphone: () => 9, tab: () => 16 }).get(6464), 5);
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
  for (const number of [10, 12, 650]) backlog.add(number, 0.123456);

  assert.deepEqual(backlog.next(), { first: 10, values: [0.1235, null, 0.1235] });
  assert.deepEqual(backlog.next(), { first: 650, values: [0.1235] });
  assert.equal(backlog.hasUnsent, false);
  backlog.confirm(13);
  backlog.resend();
  assert.equal(backlog.next().first, 650);
});

test("the backlog keeps the last ten minutes", () => {
  const backlog = new Backlog();
  for (let number = 0; number < 700 * 64; number++) backlog.add(number, 1);

  assert.ok(Math.abs(backlog.next().first - 100 * 64) <= 64);
});

import assert from "node:assert/strict";
import { test } from "node:test";
import { hasBrokenClock } from "../../static/js/join/audio-clock.js";
import { gainAt } from "../../static/js/join/volume.js";

/** @type {(currentTime: number, contextTime: number) => boolean} */
const isBroken = (currentTime, contextTime) =>
  hasBrokenClock({ currentTime, getOutputTimestamp: () => ({ contextTime }) });

test("an output time that was divided by the sample rate is detected", () => {
  assert.ok(isBroken(2, 1.98 / 48_000));
  assert.ok(isBroken(3600, 3600 / 44_100));
  assert.ok(hasBrokenClock({ currentTime: 0 }));
});

test("a slow output, or one that has not started, is not taken for a broken clock", () => {
  assert.deepEqual(
    [isBroken(2, 1.5), isBroken(0.3, 0.0001), isBroken(2, 0)],
    [false, false, false],
  );
});

test("the volume can make up for Windows taking 80% off, and never reaches silence", () => {
  assert.deepEqual(
    [0, 50, 100].map((position) => gainAt(position).toFixed(2)),
    ["0.20", "1.00", "5.00"],
  );
});

import assert from "node:assert/strict";
import { test } from "node:test";
import { Flasher } from "../../static/js/flasher.js";
import { areaOf, SHAPES } from "../../static/js/pictures/shapes.js";

test("every shape has the same area, and lies inside its disc", () => {
  for (const { corners } of Object.values(SHAPES)) {
    assert.ok(Math.abs(areaOf(corners) - areaOf(SHAPES.star.corners)) < 1e-6);
    assert.ok(corners.every(([x, y]) => Math.hypot(x, y) < 45));
  }
});

/**
 * Plans a flash every half second, and returns the time of each frame that showed one.
 *
 * @param {number[]} framesS
 */
function flashedIn(framesS) {
  /** @type {[number, number | undefined][]} */
  const shown = [];
  /** @type {Flasher<{at_s: number, duration_s: number}>} */
  const flasher = new Flasher({
    dueS: (flash) => flash.at_s,
    show: () => true,
    hide() {},
    onOnset: (flash) => shown.push([flash.at_s, flash.onsetS]),
  });
  flasher.coming = [1, 1.5, 2, 2.5].map((atS) => ({ at_s: atS, duration_s: 0.2 }));
  for (const nowS of framesS) flasher.draw(nowS);
  return shown;
}

const FRAMES_S = Array.from({ length: 200 }, (_, i) => i / 64);

test("an onset is the frame after the one that drew it", () => {
  assert.deepEqual(
    flashedIn(FRAMES_S),
    [1, 1.5, 2, 2.5].map((atS) => [atS, atS + 1 / 64]),
  );
});

test("a stall loses the flash that it covers, and moves no other", () => {
  const stalled = FRAMES_S.filter((atS) => atS < 1.4 || atS > 1.8);
  assert.deepEqual(flashedIn(stalled), flashedIn(FRAMES_S).toSpliced(1, 1));
});

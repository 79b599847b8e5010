import assert from "node:assert/strict";
import { test } from "node:test";
import { FlashLimit } from "../../static/js/rounds/flash-limit.js";

/** @param {[number, number][]} shown each flash's planned and real time */
function after(shown) {
  const limit = new FlashLimit(0.15);
  for (const [plannedS, onsetS] of shown) limit.note(plannedS, onsetS);
  return limit;
}

/** @type {(apartS: number, firstLateS: number) => [number, number][]} */
const three = (apartS, firstLateS) => [
  [0, firstLateS],
  [apartS, Math.max(apartS, firstLateS + 0.1)],
  [2 * apartS, 2 * apartS],
];

test("flashes that keep to their plan never wait, however fast it is", () => {
  assert.ok(after([]).allows(0, 0));
  assert.ok(after(three(0.4, 0.02)).allows(1.2, 1.2));
  assert.ok(after(three(0.133, 0.02)).allows(0.4, 0.4));
});

test("after a flash that appeared late, a fourth does not fall into the same second", () => {
  const limit = after(three(0.4, 0.4));

  assert.equal(limit.allows(1.2, 1.2), false);
  assert.equal(limit.allows(1.2, 1.4), false);
  assert.ok(limit.allows(1.6, 1.6));
});

test("a long stall does not hold back the rest of the round", () => {
  const limit = after([
    [0, 0],
    [0.4, 0.4],
    [0.8, 30],
  ]);

  assert.ok(limit.allows(30.4, 30.4));
});

import assert from "node:assert/strict";
import { test } from "node:test";
import { describe } from "../../static/js/gauge/wording.js";

/**
 * @param {number} chance that more than half of the people respond to the tones
 * @param {string} mode
 */
const live = (chance, mode = "attend") =>
  describe({ showing: "live", mode, now: { p_majority: chance } });

test("the gauge gives a verdict only when it is at least 80% sure", () => {
  assert.deepEqual(live(0.8), ["Most are paying attention", "80% sure of that."]);
  assert.deepEqual(live(0.2), ["Half or fewer are paying attention", "80% sure of that."]);
  assert.deepEqual(live(0.79), [
    "Too close to call",
    "79% likely that more than half are paying attention.",
  ]);
  assert.equal(live(0.21)[0], "Too close to call");
});

test("the gauge never claims to be certain", () => {
  assert.equal(live(1)[1], "Over 99% sure of that.");
  assert.equal(live(0)[1], "Over 99% sure of that.");
});

test("attention to spare is never called attending", () => {
  assert.equal(live(0.9, "dual_task")[0], "Most have attention to spare");
  for (const chance of [0.1, 0.5, 0.9]) {
    assert.doesNotMatch(live(chance, "dual_task").join(" "), /paying attention/);
  }
});

test("a group that is too small is told how many people it needs", () => {
  const [headline, explanation] = describe({ showing: "too_few", min_group_size: 7 });
  assert.equal(headline, "Too few people");
  assert.match(explanation, /needs 7 people/);
});

test("a change of the sound is not blamed on the audience, and names what to check", () => {
  const [headline, explanation] = describe({ showing: "sound_changed" });
  assert.equal(headline, "The sound has changed");
  assert.match(explanation, /says nothing about attention.*microphone/);
});

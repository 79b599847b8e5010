import assert from "node:assert/strict";
import { test } from "node:test";
import { ServerClock } from "../../static/js/join/clock.js";

/**
 * A page's clock and a server that is `aheadS` ahead of it. Time passes only during a trip.
 *
 * @param {import("node:test").TestContext} context
 */
function simulate(context) {
  let nowS = 50;
  context.mock.method(performance, "now", () => 1000 * nowS);
  const clock = new ServerClock();
  /** @param {{ thereS: number, backS: number, aheadS?: number }} delays */
  function trip({ thereS, backS, aheadS = 1000 }) {
    const { sent_s } = clock.ping();
    const server_s = nowS + thereS + aheadS;
    nowS += thereS + backS;
    clock.add({ sent_s, server_s });
  }
  return { clock, trip };
}

/**
 * @param {number} actualS
 * @param {number} expectedS
 */
function assertClose(actualS, expectedS) {
  assert.ok(Math.abs(actualS - expectedS) < 1e-6, `${actualS} is not ${expectedS}`);
}

test("the server's time is known after five round trips", (context) => {
  const { clock, trip } = simulate(context);
  for (let count = 0; count < 5; count++) {
    assert.equal(clock.isKnown, false);
    trip({ thereS: 0.1, backS: 0.1 });
  }
  assert.equal(clock.isKnown, true);
  assertClose(clock.offsetS, 1000);
});

test("the fastest trip is trusted over those that waited in a queue", (context) => {
  const { clock, trip } = simulate(context);
  trip({ thereS: 0.4, backS: 0.01 });
  trip({ thereS: 0.01, backS: 0.01 });
  trip({ thereS: 0.01, backS: 0.3 });
  assertClose(clock.offsetS, 1000);
});

test("a fast trip is forgotten after thirty newer ones", (context) => {
  const { clock, trip } = simulate(context);
  trip({ thereS: 0.01, backS: 0.01 });
  for (let count = 0; count < 29; count++) trip({ thereS: 0.06, backS: 0.02 });
  assertClose(clock.offsetS, 1000);
  trip({ thereS: 0.06, backS: 0.02 });
  assertClose(clock.offsetS, 1000.02);
});

test("after a laptop has slept, the clock starts again", (context) => {
  const { clock, trip } = simulate(context);
  for (let count = 0; count < 5; count++) trip({ thereS: 0.01, backS: 0.01 });
  trip({ thereS: 0.1, backS: 0.1, aheadS: 1600 });
  assert.equal(clock.isKnown, false);
  assertClose(clock.offsetS, 1600);
});

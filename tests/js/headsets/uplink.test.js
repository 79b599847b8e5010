import assert from "node:assert/strict";
import { test } from "node:test";
import { MUSE } from "../../../static/js/headsets/drivers/muse.js";
import { Uplink } from "../../../static/js/headsets/uplink.js";
import { Bench, setGlobal } from "./bench.js";

const OFFSET_S = 1_700_000_000;

/** Stores frames in order, and acknowledges only every twentieth, as the real one does. */
class Server {
  /** @type {"up" | "down" | "silent"} */
  network = "up";
  /** @type {object | null} */
  refusal = null;
  /** @type {Map<string, DataView[]>} */
  streams = new Map();
  /** @type {(() => void)[]} */
  #answers = [];

  constructor() {
    const server = this;
    class Socket {
      /** @type {((event: { data: string }) => void) | null} */
      onmessage = null;
      /** @type {(() => void) | null} */
      onclose = null;
      /** @type {DataView[]} */
      stored = [];
      isDead = false;

      constructor() {
        this.answer({ type: "signed-in" });
      }

      /** @param {object} message */
      answer(message) {
        this.isDead ||= server.network !== "up";
        if (server.network === "down") server.#answers.push(() => this.onclose?.());
        if (!this.isDead)
          server.#answers.push(() => this.onmessage?.({ data: JSON.stringify(message) }));
      }

      /** @param {string | ArrayBuffer} data */
      send(data) {
        if (server.refusal || server.network !== "up" || this.isDead) {
          this.answer({ type: "refusal", ...server.refusal });
        } else if (typeof data !== "string") {
          const frame = new DataView(data);
          if (frame.getUint32(1, true) >= this.next) this.stored.push(frame);
          if (this.next % 20 === 0) this.answer({ type: "ack", next_frame: this.next });
        } else if (JSON.parse(data).type === "hello") {
          const { stream } = JSON.parse(data);
          this.stored = server.streams.get(stream) ?? [];
          server.streams.set(stream, this.stored);
          // What was not acknowledged may have been lost with the connection.
          this.stored.length -= this.stored.length % 20;
          this.answer({ type: "welcome", next_frame: this.next });
        } else {
          this.answer({ type: "pong" });
        }
      }

      get next() {
        return (this.stored.at(-1)?.getUint32(1, true) ?? -1) + 1;
      }

      close() {}
    }
    setGlobal("WebSocket", Socket);
  }

  answerAll() {
    while (this.#answers.length) this.#answers.shift()?.();
  }

  /** The first sample of each stored frame, in half seconds. */
  get stored() {
    return [...this.streams.values()].map((frames) =>
      frames.map((frame) => Number(frame.getBigUint64(9, true)) / 128),
    );
  }
}

/**
 * No timer ever fires here, as in a hidden tab: only the runs move the uplink on.
 *
 * @param {import("node:test").TestContext} context
 */
function start(context, fromS = 0) {
  const [bench, server] = [new Bench(context), new Server()];
  const clock = { isKnown: true, offsetS: OFFSET_S, ping: () => ({ type: "ping" }), add() {} };
  /** @type {string[]} */
  const stops = [];
  const uplink = new Uplink("ws://server/", MUSE, clock, fromS, (message) => stops.push(message));
  let count = 0;
  /** @param {number} seconds */
  function stream(seconds) {
    for (let i = 0; i < 2 * seconds; i++) {
      const startS = bench.nowS;
      bench.nowS += 0.5;
      const [arrivalsS, samplesUv] = [
        Array(128).fill(bench.nowS),
        Array(128).fill([1, -2.5, Number.NaN, 4]),
      ];
      uplink.add({ firstSample: 128 * count++, startS, periodS: 1 / 256, arrivalsS, samplesUv });
      server.answerAll();
    }
  }
  return { server, clock, uplink, stops, stream };
}

/** @param {number} length */
const upTo = (length) => [...Array(length).keys()];

for (const network of /** @type {const} */ (["down", "silent"])) {
  test(`after five minutes with the network ${network}, every frame is stored once`, (t) => {
    const { server, uplink, stream } = start(t);
    stream(17);

    server.network = network;
    stream(300);
    assert.deepEqual([uplink.state, uplink.heldS], ["connecting", 307]);
    server.network = "up";
    stream(43);

    assert.deepEqual(server.stored, [upTo(720)]);
    assert.deepEqual([uplink.state, uplink.heldS], ["streaming", 0]);
  });
}

test("beyond ten minutes the oldest frames go, and the page can say so", (t) => {
  const { server, uplink, stream } = start(t);
  server.network = "down";

  stream(650);

  assert.deepEqual([uplink.heldS, uplink.isOverflowing], [600, true]);
});

test("nothing that was taken on standby is ever sent", (t) => {
  const { server, uplink, stream } = start(t);
  stream(10);

  server.refusal = { action: "standby", message: "Not recording: you have paused." };
  stream(20);
  assert.deepEqual([uplink.state, uplink.heldS], ["standby", 0]);
  server.refusal = null;
  stream(10);

  const [before, after] = server.stored;
  assert.deepEqual(before, upTo(20));
  assert.ok(after[0] >= 60 && after.at(-1) === 79, `${after}`);
});

test("nothing from before recording was allowed is sent", (t) => {
  const { server, stream } = start(t, 101.25);

  stream(3);

  assert.deepEqual(server.stored, [[2.5, 3, 4, 5]]);
});

test("a stop is final, and its reason is passed on", (t) => {
  const { server, stops, stream } = start(t);
  stream(2);

  server.refusal = { action: "stop", message: "Revoked." };
  stream(1);
  server.refusal = null;
  stream(20);

  assert.deepEqual([stops, server.stored], [["Revoked."], [upTo(4)]]);
});

test("frames wait for the server's clock, and a better offset never turns time back", (t) => {
  const { server, clock, stream } = start(t);
  clock.isKnown = false;
  stream(1);
  assert.deepEqual(server.stored, [[]]);
  clock.isKnown = true;
  stream(1);

  clock.offsetS -= 0.02;
  stream(5);

  const [frames] = server.streams.values();
  const startsS = frames.map((frame) => frame.getFloat64(17, true) - OFFSET_S);
  assert.equal(startsS[0], 100);
  assert.ok(startsS.slice(1).every((startS, i) => startS > startsS[i] + 127 / 256));
  assert.equal(startsS.at(-1)?.toFixed(4), "106.4800");
});

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { Recording } from "../../static/js/join/recording.js";
import { Stops } from "../../static/js/join/stops.js";

/** @import { State } from "../../static/js/join/recording.js" */

const URL = "/act/";
const answered = () => Promise.resolve().then().then();

/** A page and a server, with a network that delays, reorders and loses requests and answers. */
class World {
  server = { panel: "listening", stops: 0 };
  /** @type {{ action: string, stops?: number, answer: (isTaken: boolean) => void }[]} */
  requests = [];
  /** @type {(State & { stops: number })[]} on their way, in order */
  states = [];
  /** @type {string | null} */
  stored = null;
  /** @type {string | null} the last stop that was pressed, until Resume is */
  wish = null;
  knownStops = 0;

  /**
   * @param {boolean} isOwn whether the headset is the page's, and not a bridge's
   * @param {boolean} canStore
   */
  constructor(isOwn, canStore) {
    this.isOwn = isOwn;
    this.canStore = canStore;
    this.page = this.open();
  }

  open() {
    const store = {
      read: () => this.stored,
      write: (/** @type {string} */ text) => {
        if (this.canStore) this.stored = text;
      },
    };
    const stops = new Stops(store, ({ action }) => {
      return new Promise((answer) => this.requests.push({ action, answer }));
    });
    return { stops, recording: new Recording(stops, URL, () => this.isOwn) };
  }

  /** @param {"pause" | "leave" | "withdraw"} action */
  press(action) {
    this.wish = action;
    this.page.stops.add(action, action === "withdraw" ? "/withdraw/" : URL);
  }

  /** @param {number} pick */
  arrive(pick, isAnswered = true) {
    const [request] = this.requests.splice(pick % this.requests.length, 1);
    if (!request) return;
    const { server } = this;
    if (request.action === "resume") {
      if (request.stops === server.stops) server.panel = "listening";
    } else if (server.panel !== "left") {
      server.panel = request.action === "pause" ? "paused" : "left";
      server.stops += 1;
    }
    request.answer(isAnswered);
  }

  /** @type {Record<string, (pick: number) => void>} */
  steps = {
    pause: () => this.press("pause"),
    leave: (pick) => pick < 3 && this.press(pick ? "leave" : "withdraw"),
    resume: () => {
      if (!this.page.recording.resume()) return;
      this.wish = null;
      this.requests.push({ action: "resume", stops: this.knownStops, answer() {} });
    },
    arrive: (pick) => this.arrive(pick),
    loseAnswer: (pick) => this.arrive(pick, false),
    loseRequest: (pick) => this.requests.splice(pick % this.requests.length, 1)[0]?.answer(false),
    retry: () => this.page.stops.deliver(),
    speak: () => {
      this.states.push({ ...this.server, is_recording: this.server.panel === "listening" });
    },
    hear: () => {
      const state = this.states.shift();
      if (!state) return;
      this.knownStops = state.stops;
      this.page.recording.take(state);
    },
    cut: () => {
      this.states = [];
      this.page.recording.lose();
    },
    reload: () => {
      if (!this.canStore) return;
      for (const request of this.requests) request.answer = () => {};
      this.page = this.open();
      this.states = [];
      this.steps.speak(0);
      this.steps.hear(0);
    },
  };

  check() {
    const { recording, stops } = this.page;
    const { isOn, status, notice } = recording.view(true);
    if (this.wish) {
      assert.ok(recording.isStopped, "the page sends after a stop");
      assert.ok(!(this.isOwn && isOn), "the dot is on after a stop");
      assert.equal(notice !== "", stops.pending.length > 0);
    }
    if (this.wish && !stops.pending.length) assert.notEqual(this.server.panel, "listening");
    if (this.isOwn) assert.equal(isOn, !recording.isStopped);
    if (isOn) assert.doesNotMatch(status, /Not recording/);
    else assert.doesNotMatch(status, /Recording is on/);
  }
}

test("a stop holds through losses, delays and reloads, and reaches the server", async () => {
  const names = Object.keys(new World(true, true).steps);
  const weighted = [...names, "arrive", "arrive", "speak", "speak", "hear", "hear", "resume"];
  const step = fc.tuple(fc.constantFrom(...weighted), fc.nat(40));
  const script = fc.array(step, { maxLength: 120, size: "max" });

  const property = fc.asyncProperty(fc.boolean(), fc.boolean(), script, async (...given) => {
    const world = new World(given[0], given[1]);
    const calm = ["arrive", "retry", "arrive", "speak", "hear"].flatMap((name) => {
      return Array(20).fill([name, 0]);
    });
    for (const [name, pick] of [["speak", 0], ["hear", 0], ...given[2], ...calm]) {
      world.steps[name](pick);
      await answered();
      world.check();
    }
    while (world.states.length) world.steps.hear(0);

    assert.deepEqual(world.page.stops.pending, []);
    assert.equal(world.page.recording.view(true).isOn, world.server.panel === "listening");
  });
  await fc.assert(property, { seed: 1, numRuns: 1000 });
});

test("a bridge is not said to have stopped until the server says so", () => {
  const { steps, page } = new World(false, true);
  for (const name of ["speak", "hear", "cut", "pause"]) steps[name](0);

  const { panel, isOn, status, notice, canResume } = page.recording.view(false);

  assert.deepEqual([panel, isOn, canResume], ["paused", true, false]);
  assert.equal(status, "Reconnecting. Recording may still be on");
  assert.match(notice, /switch your headset off/);
});

import assert from "node:assert/strict";
import { test } from "node:test";
import { chooseMuse } from "../../../static/js/headsets/bluetooth.js";
import { EmulatedMuse } from "../../support/emulated-muse.js";
import { Bench, seededRandom, setGlobal } from "./bench.js";

/** @import { MuseOptions } from "../../support/emulated-muse.js" */

/**
 * @param {import("node:test").TestContext} context
 * @param {Partial<MuseOptions>} options
 */
async function wear(context, options) {
  const bench = new Bench(context);
  const random = seededRandom(1);
  const muse = new EmulatedMuse({
    eegUv: () => [0, 0, 0, 0].map(() => 2400 * random() - 1200),
    ...options,
  });
  setGlobal("navigator", { bluetooth: muse.bluetooth });
  return { bench, muse, connection: bench.connect(await chooseMuse()) };
}

/**
 * Checks that the runs hold exactly what was sent, each sample within 10 ms of its true time.
 *
 * @param {Bench} bench
 * @param {EmulatedMuse} muse
 */
function assertFaithful({ runs }, muse) {
  const rows = runs.flatMap((run) =>
    run.samplesUv.map((row, i) => ({ row, timeS: run.startS + i * run.periodS })),
  );
  const sent = [...muse.sentUv.entries()].filter(([, row]) => row?.some((value) => value !== null));
  assert.equal(rows.length, sent.length);
  for (const [i, [sample, row]] of sent.entries()) {
    assert.deepEqual(
      rows[i].row.map(Math.fround),
      row.map((value) => value ?? Number.NaN),
    );
    assert.ok(Math.abs(rows[i].timeS - muse.originS - sample / muse.rateHz) < 0.01, `${sample}`);
  }
}

for (const isAthena of [false, true]) {
  const model = isAthena ? "Muse S Athena" : "Muse";

  test(`${model}: lost, reordered and wrapped packets, and a drop with no chooser`, async (t) => {
    const { bench, muse, connection } = await wear(t, {
      isAthena,
      rateHz: 256.1,
      firstCounter: 65_400,
      isLost: (packet, channel) => packet % 97 === 50 || (packet % 31 === 7 && channel === 2),
      isOvertaken: (packet) => packet % 13 === 5,
    });
    await bench.pass(20, muse);
    assert.deepEqual([connection.headset?.model, connection.batteryPercent], [model, 64]);
    assert.deepEqual(connection.headset?.channels, ["TP9", "AF7", "AF8", "TP10"]);

    muse.drop();
    await bench.pass(40, muse);
    assert.equal(connection.state, "reconnecting");
    muse.isInRange = true;
    await bench.pass(20, muse);
    assert.deepEqual([connection.state, muse.choosers], ["streaming", 1]);

    muse.drop();
    assertFaithful(bench, muse);
    for (const [i, run] of bench.runs.slice(1).entries()) {
      const countedS = (run.firstSample - bench.runs[i].firstSample) * run.periodS;
      assert.ok(Math.abs(run.startS - bench.runs[i].startS - countedS) < 0.01, "a gap is counted");
    }
  });

  test(`${model}: it works with no replies and no telemetry, and is halted on closing`, async (t) => {
    const { bench, muse, connection } = await wear(t, { isAthena, isTerse: true });
    await bench.pass(15, muse);

    await connection.close();

    assertFaithful(bench, muse);
    const start = isAthena ? "v6 s h p21 s dc001 dc001 L1" : "h p21 s d";
    assert.equal(muse.commands.join(" "), `${start} h`);
    assert.deepEqual([connection.batteryPercent, muse.gatt.connected], [null, false]);
  });
}

test("an Athena that refuses dc001 is started as an older Muse is", async (t) => {
  const { bench, muse, connection } = await wear(t, { isAthena: true, startCommand: "d" });

  await bench.pass(5, muse);

  assert.equal(connection.state, "streaming");
});

test("a Muse that connects and sends nothing is tried again, and then given up", async (t) => {
  const { bench, muse, connection } = await wear(t, { startCommand: "never" });

  await bench.pass(40, muse);

  assert.equal(muse.commands.filter((command) => command === "d").length, 3);
  assert.match(connection.problem, /sends nothing/);
  assert.deepEqual([connection.state, muse.gatt.connected], ["closed", false]);
});

test("a Muse that falls silent while still connected is started again", async (t) => {
  const { bench, muse, connection } = await wear(t, {});
  await bench.pass(10, muse);

  await bench.pass(12, { deliver() {} });
  assert.equal(connection.state, "reconnecting");
  await bench.pass(3, muse);

  assert.equal(connection.state, "streaming");
  assert.equal(muse.commands.filter((command) => command === "d").length, 2);
});

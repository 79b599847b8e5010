// Real bytes against what other decoders made of them. CBCI_TEST_RECORDINGS names their folder.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { ATHENA, readAthena } from "../../../static/js/headsets/drivers/athena.js";
import { cytonStream } from "../../../static/js/headsets/drivers/cyton.js";
import { readMuseEeg, readMuseTelemetry } from "../../../static/js/headsets/drivers/muse.js";
import { unicornStream } from "../../../static/js/headsets/drivers/unicorn.js";
import { Timeline } from "../../../static/js/headsets/timeline.js";

/** @import { Headset, Reading } from "../../../static/js/headsets/link.js" */
/** @import { Run } from "../../../static/js/headsets/timeline.js" */

const { CBCI_TEST_RECORDINGS: folder, CBCI_TEST_NO_SKIPS: mayNotSkip } = process.env;
const options = { skip: !folder && !mayNotSkip && "CBCI_TEST_RECORDINGS is not set" };
const PINS = Array.from({ length: 16 }, (_, pin) => `Pin ${pin + 1}`);

/** @param {string} name */
const read = (name) => readFileSync(`${folder}/headset-captures/${name}`, "utf8").trim();
/** @param {string} hex */
const bytesOf = (hex) => Uint8Array.from(Buffer.from(hex.trim(), "hex"));
/** @param {string} hex */
const viewOf = (hex) => new DataView(bytesOf(hex).buffer);

/** @param {string} name */
function expectedUv(name) {
  const [, ...lines] = read(`${name}.expected.csv`).split("\n");
  return lines.map((line) => line.split(",").slice(1).map(Number));
}

/**
 * Plays a capture through a driver and the timeline, at its recorded times of arrival.
 *
 * @param {string} name
 * @param {Headset} headset
 * @param {(hex: string) => Reading} decode
 */
function play(name, headset, decode) {
  /** @type {Run[]} */
  const runs = [];
  const timeline = new Timeline(
    headset,
    () => {},
    (run) => runs.push(run),
  );
  let firstBattery;
  for (const line of read(`${name}.tsv`).split("\n")) {
    const [arrivalMs, hex] = line.split("\t");
    const { packets, batteryPercent } = decode(hex);
    firstBattery ??= batteryPercent;
    for (const packet of packets) timeline.add(packet, Number(arrivalMs) / 1000);
  }
  timeline.finish();
  const samplesUv = runs.flatMap((run) => run.samplesUv);
  const last = runs[runs.length - 1];
  return {
    samplesUv,
    lost: last.firstSample + last.samplesUv.length - samplesUv.length,
    firstBattery,
  };
}

/**
 * @param {number[][]} actual
 * @param {number[][]} expected
 * @param {number} within half of the last digit that `expected` has
 */
function assertClose(actual, expected, within = 0.000501) {
  assert.equal(actual.length, expected.length);
  for (const [i, row] of expected.entries()) {
    assert.equal(actual[i].length, row.length);
    const isClose = row.every((value, j) => Math.abs(actual[i][j] - value) <= within);
    assert.ok(isClose, `sample ${i} is ${actual[i]}, and should be ${row}`);
  }
}

for (const [name, battery] of Object.entries({
  athena_new_p21: 100.05,
  athena_new_p1041: 22.04,
  athena_old_4ch: 58.27,
})) {
  test(`${name} gives its samples and its battery, with none lost`, options, () => {
    const { samplesUv, lost, firstBattery } = play(name, ATHENA, (hex) => readAthena(viewOf(hex)));

    // The expected values passed through 32-bit floats, as ours do on their way to the server.
    assertClose(
      samplesUv.map((row) => row.map(Math.fround)),
      expectedUv(name),
    );
    assert.equal(lost, 0);
    assert.equal(firstBattery?.toFixed(2), battery.toFixed(2));
  });
}

test("the Cyton capture gives its samples across two wraps of the counter", options, () => {
  const stream = cytonStream(PINS, false);

  const { samplesUv, lost } = play("cyton", stream.headset, (hex) => stream.read(bytesOf(hex)));

  assertClose(samplesUv, expectedUv("cyton"));
  assert.equal(lost, 0);
});

test("read as a Daisy, its packets pair up, and the last has half of its channels", options, () => {
  const stream = cytonStream(PINS, true);

  const { samplesUv } = play("cyton", stream.headset, (hex) => stream.read(bytesOf(hex)));

  assert.deepEqual(
    samplesUv.pop()?.map(Number.isNaN),
    PINS.map((_, pin) => pin < 8),
  );
  assertClose(samplesUv, expectedUv("cyton_as_daisy"));
});

test("the classic Muse's vectors give their values", options, () => {
  const { muse_classic_eeg: eeg, muse_classic_telemetry: telemetry } = JSON.parse(
    read("vectors.json"),
  );

  const [packet] = readMuseEeg(viewOf(`fffe${eeg.payload_after_counter}`), 2).packets;

  assert.deepEqual(
    [packet.counter, packet.channels, packet.samplesUv.flat()],
    [65534, [2], eeg.uV],
  );
  assert.equal(readMuseTelemetry(viewOf(telemetry.hex)).batteryPercent, telemetry.battery_percent);
});

test("the Unicorn manual's example gives its values", options, () => {
  const { unicorn } = JSON.parse(read("vectors.json"));

  const { packets, batteryPercent } = unicornStream().read(bytesOf(unicorn.hex));

  assertClose(packets[0].samplesUv, [unicorn.uV], 0.00501);
  assert.deepEqual(
    [packets[0].counter, batteryPercent],
    [unicorn.counter, unicorn.battery_percent],
  );
});

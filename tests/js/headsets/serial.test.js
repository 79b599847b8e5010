import assert from "node:assert/strict";
import { test } from "node:test";
import { cyton, cytonStream } from "../../../static/js/headsets/drivers/cyton.js";
import { UNICORN, unicornStream } from "../../../static/js/headsets/drivers/unicorn.js";
import { problemWith } from "../../../static/js/headsets/electrodes.js";
import { chooseSerial } from "../../../static/js/headsets/serial.js";
import {
  cytonPacket,
  EmulatedPort,
  serialWith,
  unicornPacket,
} from "../../support/emulated-serial.js";
import { Bench, setGlobal } from "./bench.js";

const EIGHT = ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"];
const CYTON_UV = 4_500_000 / 24 / 8_388_607;

/**
 * @param {import("node:test").TestContext} context
 * @param {EmulatedPort[]} ports
 * @param {import("../../../static/js/headsets/serial.js").SerialDriver} driver
 */
async function plugIn(context, ports, driver) {
  const bench = new Bench(context);
  setGlobal("navigator", { serial: serialWith(ports) });
  return { bench, connection: bench.connect(await chooseSerial(driver)) };
}

test("a Daisy's electrodes get the places that the wearer gave, and unused pins go", async (t) => {
  const port = new EmulatedPort("daisy");
  const places = ["", "Cz", "", "", "", "", "", "", "", "", "Pz", "", "", "", "", ""];
  const { bench, connection } = await plugIn(
    t,
    [port],
    cyton(() => places),
  );

  await bench.pass(10, port);
  await connection.close();

  assert.deepEqual([connection.headset?.channels, connection.headset?.rateHz], [["Cz", "Pz"], 125]);
  assert.deepEqual(bench.runs[0].samplesUv[0], [2010 * CYTON_UV, 11_000 * CYTON_UV]);
  assert.equal(port.readable, null);
});

test("a dongle that is plugged in again is found, and another known one is left alone", async (t) => {
  const ports = [new EmulatedPort("cyton"), new EmulatedPort("cyton")];
  const { bench, connection } = await plugIn(
    t,
    ports,
    cyton(() => EIGHT),
  );
  await bench.pass(3, ports[0]);

  ports[0].unplug();
  await bench.pass(5, ports[1]);
  assert.equal(connection.state, "reconnecting");
  ports.push(new EmulatedPort("cyton"));
  await bench.pass(5, ports[2]);

  assert.deepEqual([connection.state, ports[1].readable], ["streaming", null]);
});

test("a Cyton that is switched off gets advice about its switches", async (t) => {
  const port = new EmulatedPort("switched off");
  const { bench, connection } = await plugIn(
    t,
    [port],
    cyton(() => EIGHT),
  );

  await bench.pass(10, port);

  assert.match(connection.problem, /switch to PC/);
});

test("a Unicorn streams its eight channels and its battery", async (t) => {
  const port = new EmulatedPort("unicorn");
  const { bench, connection } = await plugIn(t, [port], UNICORN);

  await bench.pass(10, port);

  const pz = connection.headset?.channels.indexOf("Pz") ?? -1;
  assert.equal(bench.runs[0].samplesUv[0][pz], 5000 * (4_500_000 / 50_331_642));
  assert.equal(connection.batteryPercent, 80);
});

for (const [name, open, packet] of /** @type {const} */ ([
  ["Cyton", () => cytonStream(EIGHT, false), cytonPacket],
  ["Unicorn", unicornStream, unicornPacket],
])) {
  test(`${name}: markers in the data, stray bytes and a cut packet give no false sample`, () => {
    // These values are made of both headsets' start and end markers.
    const counts = [0xa0c0a0, 0xc0a0c0, 0xc0000d, 0x0d0ac0, 0xa0a0a0, 0xc0c0c0, 0xc0c0c0, 0xc0c0c0];
    const whole = Array.from({ length: 12 }, (_, n) => packet(n, counts));
    const [expected] = open().read(Uint8Array.from(whole.flat())).packets;
    const bytes = whole.flatMap((each, n) => {
      if (n === 0) return each.slice(2);
      if (n === 4) return [...each, 0x55, 0xa0];
      return n === 8 ? each.slice(0, 10) : each;
    });
    const stream = open();

    const packets = [bytes.slice(0, 100), bytes.slice(100)].flatMap(
      (chunk) => stream.read(Uint8Array.from(chunk)).packets,
    );

    assert.deepEqual(
      packets.map(({ counter }) => counter),
      [1, 2, 3, 4, 5, 6, 7, 9, 10, 11],
    );
    for (const { samplesUv } of packets) assert.deepEqual(samplesUv, expected.samplesUv);
    assert.ok(expected.samplesUv[0][0] < 0);
  });
}

test("two pins at one place, or no pin at all, are refused with the reason", () => {
  assert.match(problemWith(["Cz", "", "Cz"]), /Two pins are at Cz/);
  assert.match(problemWith(["", ""]), /at least one/);
  assert.equal(problemWith(["Cz", "", ""]), "");
});

// Starts and decodes a Unicorn Hybrid Black, which appears as a serial port once it is paired.

import { eightCounts, PacketScanner } from "./packet-scanner.js";

/** @import { SerialDriver, SerialStream } from "../serial.js" */
/** @import { Framing } from "./packet-scanner.js" */

const CHANNELS = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"];
const UV_PER_COUNT = 4_500_000 / 50_331_642;

/** @type {Framing} */
const FRAMING = {
  length: 45,
  counterRange: 2 ** 32,
  hasMarkers: (bytes, at) => bytes.getUint16(at) === 0xc000 && bytes.getUint16(at + 43) === 0x0d0a,
  hasLongMarkers: true,
  counter: (bytes, at) => bytes.getUint32(at + 39, true),
};

/** @returns {SerialStream} */
export function unicornStream() {
  const scanner = new PacketScanner(FRAMING);
  return {
    headset: { model: "Unicorn", channels: CHANNELS, rateHz: 250, counterRange: 2 ** 32 },
    read(chunk) {
      const found = scanner.scan(chunk);
      const last = found.at(-1);
      return {
        packets: found.map((bytes) => ({
          counter: FRAMING.counter(bytes, 0),
          channels: [...CHANNELS.keys()],
          samplesUv: [eightCounts(bytes, 3).map((count) => count * UV_PER_COUNT)],
        })),
        batteryPercent: last && ((last.getUint8(2) & 0xf) * 100) / 15,
      };
    },
  };
}

/** @type {SerialDriver} */
export const UNICORN = {
  filters: [],
  start: "\x61\x7c\x87",
  stop: "\x63\x5c\xc5",
  prepare: async () => unicornStream(),
};

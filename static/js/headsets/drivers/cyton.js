// Starts and decodes an OpenBCI Cyton, with or without its Daisy board.

import { HeadsetError } from "../link.js";
import { eightCounts, PacketScanner } from "./packet-scanner.js";

/** @import { Reading } from "../link.js" */
/** @import { SerialDriver, SerialStream } from "../serial.js" */
/** @import { Framing } from "./packet-scanner.js" */

const PACKET_BYTES = 33;
const START = 0xa0;
// At the default gain of 24.
const UV_PER_COUNT = 4_500_000 / 24 / 8_388_607;
const FTDI = 0x0403;
const NO_ANSWER =
  "The Cyton does not answer. Set the board’s switch to PC and the dongle’s to GPIO 6, and check the battery.";

/** @type {Framing} */
const FRAMING = {
  length: PACKET_BYTES,
  counterRange: 256,
  hasMarkers: (bytes, at) =>
    bytes.getUint8(at) === START && bytes.getUint8(at + PACKET_BYTES - 1) >> 4 === 0xc,
  hasLongMarkers: false,
  counter: (bytes, at) => bytes.getUint8(at + 1),
  // One byte in 16 passes for an end marker. The next packet then begins inside this one.
  isCutShort(bytes, at) {
    const end = at + PACKET_BYTES;
    if (end >= bytes.byteLength || bytes.getUint8(end) === START) return false;
    const nextHead = (START << 8) + ((bytes.getUint8(at + 1) + 1) % 256);
    for (let i = at + 2; i < end; i++) if (bytes.getUint16(i) === nextHead) return true;
    return false;
  },
};

/**
 * With a Daisy, an even packet has pins 9 to 16, and the odd one after it has pins 1 to 8.
 *
 * @param {string[]} places the electrode on each pin, or "" for a pin that is not used
 * @param {boolean} hasDaisy
 * @returns {SerialStream}
 */
export function cytonStream(places, hasDaisy) {
  const pins = places.slice(0, hasDaisy ? 16 : 8);
  const channels = pins.filter(Boolean);
  if (!channels.length) throw new HeadsetError("Say where at least one of the electrodes is.");
  const packetsPerSample = hasDaisy ? 2 : 1;
  const scanner = new PacketScanner(FRAMING);

  /** @param {DataView} bytes */
  function readPacket(bytes) {
    const counter = bytes.getUint8(1);
    const own = hasDaisy && counter % 2 === 0 ? pins.slice(8) : pins.slice(0, 8);
    const counts = eightCounts(bytes, 2).filter((_, pin) => own[pin]);
    return {
      counter: Math.floor(counter / packetsPerSample),
      channels: own.filter(Boolean).map((place) => channels.indexOf(place)),
      samplesUv: [counts.map((count) => count * UV_PER_COUNT)],
    };
  }

  return {
    headset: {
      model: hasDaisy ? "Cyton with Daisy" : "Cyton",
      channels,
      rateHz: 250 / packetsPerSample,
      counterRange: 256 / packetsPerSample,
    },
    /** @returns {Reading} */
    read: (chunk) => ({ packets: scanner.scan(chunk).map(readPacket) }),
  };
}

/**
 * @param {() => string[]} places is asked each time that the board is started
 * @returns {SerialDriver}
 */
export function cyton(places) {
  return {
    filters: [{ usbVendorId: FTDI }],
    start: "b",
    stop: "s",
    async prepare(ask) {
      // A board that an earlier page left running would bury its answer in samples.
      await ask("s", "$$$", 0.2);
      const greeting = await ask("v", "$$$", 5);
      if (!greeting.includes("$$$") || greeting.includes("Failure")) {
        throw new HeadsetError(NO_ANSWER);
      }
      if ((await ask("d", "$$$", 1.5)).includes("Failure")) throw new HeadsetError(NO_ANSWER);
      return cytonStream(places(), greeting.includes("On Daisy"));
    },
  };
}

// Decodes Muse 2016, Muse 2 and Muse S. Each channel has a characteristic of its own.

/** @import { Headset, Reading } from "../link.js" */

/** @type {Headset} */
export const MUSE = {
  model: "Muse",
  channels: ["TP9", "AF7", "AF8", "TP10"],
  rateHz: 256,
  counterRange: 2 ** 16,
};

const PACKET_BYTES = 20;
const ZERO_COUNT = 2048;
const UV_PER_COUNT = 0.48828125;

/**
 * Reads a counter and twelve 12-bit samples, high bits first.
 *
 * @param {DataView} bytes
 * @param {number} channel its place in `MUSE.channels`
 * @returns {Reading}
 */
export function readMuseEeg(bytes, channel) {
  if (bytes.byteLength !== PACKET_BYTES) return { packets: [] };
  const counts = [];
  for (let at = 2; at < PACKET_BYTES; at += 3) {
    counts.push(bytes.getUint16(at) >> 4, bytes.getUint16(at + 1) & 0xfff);
  }
  const samplesUv = counts.map((count) => [(count - ZERO_COUNT) * UV_PER_COUNT]);
  return { packets: [{ counter: bytes.getUint16(0), channels: [channel], samplesUv }] };
}

/**
 * @param {DataView} bytes
 * @returns {Reading}
 */
export function readMuseTelemetry(bytes) {
  if (bytes.byteLength < 4) return { packets: [] };
  return { packets: [], batteryPercent: bytes.getUint16(2) / 512 };
}

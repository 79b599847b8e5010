// Decodes Muse S Athena, which sends all of its sensors as tagged blocks on one characteristic.

/** @import { Headset, Reading } from "../link.js" */

/** @type {Headset} */
export const ATHENA = {
  model: "Muse S Athena",
  channels: ["TP9", "AF7", "AF8", "TP10"],
  rateHz: 256,
  counterRange: 256,
};

const PACKET_HEAD_BYTES = 9;
const BLOCK_HEAD_BYTES = 5;
const SAMPLE_BITS = 14;
const VALUES_IN_A_BLOCK = 16;
const ZERO_COUNT = 8192;
const UV_PER_COUNT = 1450 / 16383;

/** @type {Map<number, { bytes: number, eegChannels?: number, isBattery?: boolean }>} */
const BLOCKS = new Map([
  [0x11, { bytes: 28, eegChannels: 4 }],
  [0x12, { bytes: 28, eegChannels: 8 }],
  [0x34, { bytes: 30 }],
  [0x35, { bytes: 40 }],
  [0x36, { bytes: 40 }],
  [0x47, { bytes: 36 }],
  [0x53, { bytes: 24 }],
  [0x88, { bytes: 20, isBattery: true }],
  [0x98, { bytes: 20, isBattery: true }],
]);

/**
 * Reads one notification, which holds one or more packets that each begin with their length.
 *
 * @param {DataView} bytes
 * @returns {Reading}
 */
export function readAthena(bytes) {
  /** @type {Reading} */
  const reading = { packets: [] };
  let start = 0;
  while (start < bytes.byteLength && bytes.getUint8(start) > PACKET_HEAD_BYTES) {
    const end = Math.min(start + bytes.getUint8(start), bytes.byteLength);
    readBlocks(bytes, start + PACKET_HEAD_BYTES, end, reading);
    start = end;
  }
  return reading;
}

/**
 * A block with an unknown tag has no known length, so the rest of its packet is skipped.
 *
 * @param {DataView} bytes
 * @param {number} start
 * @param {number} end
 * @param {Reading} reading is added to
 */
function readBlocks(bytes, start, end, reading) {
  for (let at = start; at < end; ) {
    const block = BLOCKS.get(bytes.getUint8(at));
    const payload = at + BLOCK_HEAD_BYTES;
    if (!block || payload + block.bytes > end) return;
    if (block.isBattery) reading.batteryPercent = bytes.getUint16(payload, true) / 256;
    if (block.eegChannels) {
      const samplesUv = readSamples(bytes, payload, block.eegChannels);
      reading.packets.push({ counter: bytes.getUint8(at + 1), channels: [0, 1, 2, 3], samplesUv });
    }
    at = payload + block.bytes;
  }
}

/**
 * Values are packed low bits first. Channels after the fourth are not on the scalp.
 *
 * @param {DataView} bytes
 * @param {number} start
 * @param {number} channelCount
 */
function readSamples(bytes, start, channelCount) {
  return Array.from({ length: VALUES_IN_A_BLOCK / channelCount }, (_, sample) =>
    ATHENA.channels.map((_, channel) => {
      const bit = (sample * channelCount + channel) * SAMPLE_BITS;
      const [at, shift] = [start + (bit >> 3), bit % 8];
      const third = shift + SAMPLE_BITS > 16 ? bytes.getUint8(at + 2) << 16 : 0;
      const count = ((bytes.getUint16(at, true) | third) >> shift) % 2 ** SAMPLE_BITS;
      return (count - ZERO_COUNT) * UV_PER_COUNT;
    }),
  );
}

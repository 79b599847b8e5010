// Finds packets of one length in a serial stream, where their markers may also occur in the data.

/**
 * @typedef {object} Framing
 * @property {number} length in bytes
 * @property {number} counterRange
 * @property {(bytes: DataView, at: number) => boolean} hasMarkers
 * @property {boolean} hasLongMarkers whether they are too long to occur by chance
 * @property {(bytes: DataView, at: number) => number} counter
 * @property {(bytes: DataView, at: number) => boolean} [isCutShort]
 */

// After stray bytes, a counter at most this far ahead is enough to trust a packet.
const NEAR_PACKETS = 4;

export class PacketScanner {
  #framing;
  #rest = new Uint8Array(0);
  #isAligned = false;
  /** @type {number | null} */
  #lastCounter = null;

  /** @param {Framing} framing */
  constructor(framing) {
    this.#framing = framing;
  }

  /**
   * Returns the packets that these bytes complete.
   *
   * @param {Uint8Array} chunk
   * @returns {DataView[]}
   */
  scan(chunk) {
    const joined = new Uint8Array(this.#rest.length + chunk.length);
    joined.set(this.#rest);
    joined.set(chunk, this.#rest.length);
    const bytes = new DataView(joined.buffer);
    const { length, counter } = this.#framing;
    const packets = [];
    let at = 0;
    while (at + length <= joined.length) {
      const isPacket = this.#isPacket(bytes, at);
      if (isPacket === null) break;
      this.#isAligned = isPacket;
      if (isPacket) {
        packets.push(new DataView(joined.buffer, at, length));
        this.#lastCounter = counter(bytes, at);
      }
      at += isPacket ? length : 1;
    }
    this.#rest = joined.subarray(at);
    return packets;
  }

  /**
   * @param {DataView} bytes
   * @param {number} at
   * @returns {boolean | null} null when only later bytes can tell
   */
  #isPacket(bytes, at) {
    const { length, counterRange, hasMarkers, counter, isCutShort } = this.#framing;
    if (!hasMarkers(bytes, at) || isCutShort?.(bytes, at)) return false;
    if (this.#isAligned || this.#framing.hasLongMarkers) return true;
    /** @type {(from: number, to: number) => boolean} */
    const isNear = (from, to) => (to - from - 1 + counterRange) % counterRange < NEAR_PACKETS;
    if (this.#lastCounter !== null && isNear(this.#lastCounter, counter(bytes, at))) return true;
    const next = at + length;
    if (next + length > bytes.byteLength) return null;
    return hasMarkers(bytes, next) && isNear(counter(bytes, at), counter(bytes, next));
  }
}

/**
 * Reads eight signed 24-bit values, high byte first.
 *
 * @param {DataView} bytes
 * @param {number} start
 */
export function eightCounts(bytes, start) {
  return Array.from({ length: 8 }, (_, i) => {
    const at = start + 3 * i;
    return bytes.getInt8(at) * 2 ** 16 + bytes.getUint16(at + 1);
  });
}

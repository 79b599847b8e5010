// What the rest of the page needs from a headset, whichever way it is connected.

/**
 * @typedef {object} Headset
 * @property {string} model
 * @property {string[]} channels
 * @property {number} rateHz the nominal rate
 * @property {number} counterRange how many values the packet counter takes before it wraps
 */

/**
 * Consecutive samples of some or all channels. Packets with one counter hold the same samples.
 *
 * @typedef {object} Packet
 * @property {number} counter
 * @property {number[]} channels for each column of `samplesUv`, its place in `Headset.channels`
 * @property {number[][]} samplesUv one row for each sample
 */

/**
 * What a driver reads from some bytes.
 *
 * @typedef {object} Reading
 * @property {Packet[]} packets
 * @property {number} [batteryPercent]
 */

/**
 * @typedef {object} Listener
 * @property {(headset: Headset) => void} onHeadset is called before the first reading
 * @property {(reading: Reading) => void} onReading
 * @property {() => void} onDrop
 */

/**
 * A headset that the person chose. It can be opened again after a drop, with no chooser.
 *
 * @typedef {object} Link
 * @property {(listener: Listener, signal: AbortSignal) => Promise<void>} open starts the samples.
 *   Once `signal` is aborted, the listener is no longer wanted.
 * @property {() => Promise<void>} close stops the samples and frees the headset. It never fails.
 */

/** An error whose message tells the wearer what to do. */
export class HeadsetError extends Error {}

/**
 * @param {number} seconds
 * @returns {Promise<void>}
 */
export const sleep = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));

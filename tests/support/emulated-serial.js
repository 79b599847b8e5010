// A Cyton or a Unicorn behind a fake `navigator.serial`, for Node and for Chromium.

/** @param {number} count */
const int24 = (count) => [(count >> 16) & 255, (count >> 8) & 255, count & 255];

/**
 * @param {number} counter
 * @param {number[]} counts
 */
export const cytonPacket = (counter, counts) => [
  0xa0,
  counter % 256,
  ...counts.flatMap(int24),
  ...Array(6).fill(0),
  0xc0,
];

/**
 * @param {number} counter
 * @param {number[]} counts
 */
export function unicornPacket(counter, counts) {
  const counted = new Uint8Array(Uint32Array.of(counter).buffer);
  return [0xc0, 0, 0x0c, ...counts.flatMap(int24), ...Array(12).fill(0), ...counted, 0x0d, 0x0a];
}

export class EmulatedPort {
  /** @type {ReadableStream<Uint8Array> | null} */
  readable = null;
  /** @type {WritableStream<Uint8Array> | null} */
  writable = null;
  /** @type {ReadableStreamDefaultController<Uint8Array> | null} */
  #source = null;
  #startedS = Infinity;
  #sent = 0;
  isPluggedIn = true;

  /** @param {"cyton" | "daisy" | "switched off" | "unicorn"} kind */
  constructor(kind) {
    this.kind = kind;
  }

  getInfo() {
    return { usbVendorId: 0x0403, usbProductId: 0x6015 };
  }

  /** @param {{ baudRate: number }} options */
  async open({ baudRate }) {
    if (this.readable || !this.isPluggedIn || baudRate !== 115_200) throw new Error("Cannot open.");
    this.readable = new ReadableStream({
      start: (source) => {
        this.#source = source;
      },
      cancel: () => {
        this.#source = null;
      },
    });
    this.writable = new WritableStream({
      write: (bytes) => this.#obey(String.fromCharCode(...bytes)),
    });
  }

  async close() {
    if (this.readable?.locked) throw new TypeError("Cannot close a port that is being read.");
    this.readable = null;
    this.writable = null;
  }

  unplug() {
    this.#source?.error(new Error("The device has been lost."));
    this.#source = null;
    this.readable = null;
    this.writable = null;
    this.isPluggedIn = false;
  }

  /** Sends what is due. The value on pin p, counted from 1, is 1000 p plus a sawtooth, in counts. */
  deliver() {
    const bytes = [];
    for (; this.#sent < (performance.now() / 1000 - this.#startedS) * 250; this.#sent++) {
      const firstPin = this.kind === "daisy" && this.#sent % 2 === 0 ? 9 : 1;
      const counts = Array.from(
        { length: 8 },
        (_, i) => 1000 * (firstPin + i) + 10 * (this.#sent % 90),
      );
      bytes.push(...(this.kind === "unicorn" ? unicornPacket : cytonPacket)(this.#sent, counts));
    }
    if (bytes.length) this.#source?.enqueue(Uint8Array.from(bytes));
  }

  /** @param {string} command */
  #obey(command) {
    /** @param {string} text */
    const say = (text) => this.#source?.enqueue(new TextEncoder().encode(text));
    const [start, stop] = this.kind === "unicorn" ? ["\x61\x7c\x87", "\x63\x5c\xc5"] : ["b", "s"];
    if (this.kind === "switched off") {
      say("Failure: Communications timeout - Device failed to poll Host$$$");
    } else if (command === start || command === stop) {
      if (this.kind === "unicorn") say("\0\0\0");
      this.#startedS = command === start ? performance.now() / 1000 : Infinity;
      this.#sent = 0;
    } else if (command === "v") {
      say(`OpenBCI V3 8-16 channel\n${this.kind === "daisy" ? "On Daisy ADS1299" : ""}$$`);
      say("$");
    } else if (command === "d") {
      say("updating channel settings to default$$$");
    }
  }
}

/** @param {EmulatedPort[]} ports the first is the one that gets chosen */
export const serialWith = (ports) => ({
  requestPort: async () => ports[0],
  getPorts: async () => ports.filter((port) => port.isPluggedIn),
});

// A Muse behind a fake `navigator.bluetooth`, for Node and for Chromium. It encodes its packets
// itself, and shares no code with the drivers.

/**
 * @typedef {object} MuseOptions
 * @property {(sample: number, timeS: number) => number[]} eegUv the four channels of one sample
 * @property {boolean} [isAthena]
 * @property {boolean} [isTerse] it has no telemetry, and does not reply to commands
 * @property {string} [startCommand]
 * @property {number} [rateHz] its true rate
 * @property {number} [firstCounter]
 * @property {(packet: number, channel: number) => boolean} [isLost]
 * @property {(packet: number) => boolean} [isOvertaken] it is sent after the next packet
 */

class Characteristic extends EventTarget {
  /** @type {DataView | null} */
  value = null;
  isNotifying = false;

  /** @param {(bytes: Uint8Array) => void} onWrite */
  constructor(onWrite) {
    super();
    /** @param {Uint8Array} bytes */
    this.writeValueWithoutResponse = async (bytes) => onWrite(bytes);
  }

  async startNotifications() {
    this.isNotifying = true;
  }

  /** @param {number[]} bytes */
  notify(bytes) {
    // A real value need not begin at the start of its buffer.
    this.value = new DataView(Uint8Array.from([0, ...bytes]).buffer, 1);
    if (this.isNotifying) this.dispatchEvent(new Event("characteristicvaluechanged"));
  }
}

export class EmulatedMuse extends EventTarget {
  /** @type {Map<string, Characteristic>} */
  #characteristics = new Map();
  /** @type {(() => void) | null} */
  #overtaken = null;
  #isSending = false;
  #packet = 0;
  #counter;
  isInRange = true;
  choosers = 0;
  /** @type {string[]} */
  commands = [];
  /** When sample 0 was taken, on the page's clock. */
  originS = performance.now() / 1000;
  /** @type {(number | null)[][]} by sample, what a decoder should get, and null for what was lost */
  sentUv = [];

  /** @param {MuseOptions} options */
  constructor(options) {
    super();
    this.options = options;
    this.rateHz = options.rateHz ?? 256;
    this.packetSamples = options.isAthena ? 4 : 12;
    this.#counter = options.firstCounter ?? 0;
    this.gatt = {
      connected: false,
      connect: async () => this.#connect(),
      disconnect: () => this.#disconnect(),
    };
    this.bluetooth = {
      requestDevice: async () => {
        this.choosers += 1;
        return this;
      },
    };
  }

  /** Sends, in one burst, every packet whose samples have been taken. */
  deliver() {
    const taken = (performance.now() / 1000 - this.originS) * this.rateHz + 1;
    for (; (this.#packet + 1) * this.packetSamples <= taken; this.#packet++) {
      if (!this.#isSending) continue;
      const send = this.#encode(this.#packet, this.#counter++);
      const waiting = this.#overtaken;
      this.#overtaken = this.options.isOvertaken?.(this.#packet) ? send : null;
      if (!this.#overtaken) send();
      waiting?.();
    }
  }

  /** Goes out of range. The counter begins again when it is back. */
  drop() {
    this.#overtaken?.();
    this.isInRange = false;
    this.#counter = 0;
    this.#disconnect();
  }

  #connect() {
    if (!this.isInRange) throw new DOMException("Connection attempt failed.", "NetworkError");
    const { isAthena, isTerse } = this.options;
    const ids = isAthena
      ? ["0013"]
      : ["0003", "0004", "0005", "0006", ...(isTerse ? [] : ["000b"])];
    this.#characteristics = new Map(
      ["0001", ...ids].map((id) => [id, new Characteristic((bytes) => this.#obey(bytes))]),
    );
    this.gatt.connected = true;
    /** @param {string} uuid */
    const getCharacteristic = async (uuid) => {
      const id = /^273e(....)-4c4d-454d-96be-f03bac821358$/.exec(uuid)?.[1] ?? "";
      const found = this.#characteristics.get(id);
      if (!found) throw new DOMException("No such characteristic.", "NotFoundError");
      return found;
    };
    return { getPrimaryService: async () => ({ getCharacteristic }) };
  }

  #disconnect() {
    this.#isSending = false;
    this.#overtaken = null;
    if (!this.gatt.connected) return;
    this.gatt.connected = false;
    this.dispatchEvent(new Event("gattserverdisconnected"));
  }

  /** @param {Uint8Array} bytes */
  #obey(bytes) {
    const text = String.fromCharCode(...bytes.slice(1));
    if (bytes[0] !== text.length || !text.endsWith("\n")) throw new Error(`Bad command: ${bytes}`);
    const command = text.trim();
    const { isAthena, isTerse, startCommand = isAthena ? "dc001" : "d" } = this.options;
    this.commands.push(command);
    if (command === "h") this.#isSending = false;
    if (command === startCommand) this.#isSending = true;
    if (command !== "s" || isTerse) return;
    for (const piece of ['{"sn":"1234","b', 'p":64,"rc":0}']) {
      this.#notify("0001", [piece.length, ...new TextEncoder().encode(piece.padEnd(19, "}"))]);
    }
  }

  /**
   * @param {number} packet
   * @param {number} counter
   * @returns {() => void} sends it
   */
  #encode(packet, counter) {
    const { isAthena, eegUv, isLost = () => false } = this.options;
    const [zero, uvPerCount] = isAthena ? [8192, 1450 / 16383] : [2048, 1000 / 2048];
    const counts = Array.from({ length: this.packetSamples }, (_, i) => {
      const sample = packet * this.packetSamples + i;
      const row = eegUv(sample, this.originS + sample / this.rateHz).map((valueUv) =>
        Math.min(Math.max(Math.round(valueUv / uvPerCount) + zero, 0), 2 * zero - 1),
      );
      this.sentUv[sample] = row.map((count, channel) =>
        isLost(packet, isAthena ? 0 : channel) ? null : Math.fround((count - zero) * uvPerCount),
      );
      return row;
    });
    if (isAthena) {
      const bits = counts.flat().reduceRight((all, count) => (all << 14n) | BigInt(count), 0n);
      const payload = Array.from({ length: 28 }, (_, i) => Number((bits >> BigInt(8 * i)) & 255n));
      const bytes = [42, ...Array(8).fill(0), 0x11, counter % 256, 0, 0, 0, ...payload];
      return () => isLost(packet, 0) || this.#notify("0013", bytes);
    }
    return () => {
      for (const channel of [3, 2, 0, 1].filter((each) => !isLost(packet, each))) {
        const hex = counts.map((row) => row[channel].toString(16).padStart(3, "0")).join("");
        const payload = (hex.match(/../g) ?? []).map((pair) => Number.parseInt(pair, 16));
        this.#notify(`000${3 + channel}`, [(counter >> 8) % 256, counter % 256, ...payload]);
      }
    };
  }

  /**
   * @param {string} id
   * @param {number[]} bytes
   */
  #notify(id, bytes) {
    this.#characteristics.get(id)?.notify(bytes);
  }
}

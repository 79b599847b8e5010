// A headset on a serial port, through Web Serial.

import { HeadsetError, sleep } from "./link.js";

/** @import { Headset, Link, Listener, Reading } from "./link.js" */

/**
 * @typedef {object} SerialStream
 * @property {Headset} headset
 * @property {(chunk: Uint8Array) => Reading} read
 */

/**
 * Sends a command, and returns the answer once it contains `ending` or the time is up.
 *
 * @typedef {(command: string, ending: string, withinS: number) => Promise<string>} Ask
 */

/**
 * Each character of a command is one byte.
 *
 * @typedef {object} SerialDriver
 * @property {SerialPortFilter[]} filters
 * @property {(ask: Ask) => Promise<SerialStream>} prepare
 * @property {string} start
 * @property {string} stop
 */

// The default of 255 bytes overflows whenever the page is busy for 30 ms.
const BUFFER_BYTES = 1 << 20;
const BUSY =
  "The port cannot be opened. Switch the headset on, and close other programs that use it.";

/**
 * Shows the browser's chooser, which needs a click.
 *
 * @param {SerialDriver} driver
 * @returns {Promise<Link>}
 */
export async function chooseSerial(driver) {
  const { filters } = driver;
  const port = await navigator.serial.requestPort(filters.length ? { filters } : {});
  return new SerialLink(driver, port, await navigator.serial.getPorts());
}

/** @implements {Link} */
class SerialLink {
  #driver;
  #port;
  #knownPorts;
  /** @type {ReadableStreamDefaultReader<Uint8Array> | undefined} */
  #reader;
  #reading = Promise.resolve();
  /** @type {(chunk: Uint8Array) => void} */
  #onChunk = () => {};

  /**
   * @param {SerialDriver} driver
   * @param {SerialPort} port
   * @param {SerialPort[]} knownPorts
   */
  constructor(driver, port, knownPorts) {
    this.#driver = driver;
    this.#port = port;
    this.#knownPorts = knownPorts;
  }

  /**
   * @param {Listener} listener
   * @param {AbortSignal} signal
   */
  async open(listener, signal) {
    await this.#followReplugging();
    try {
      await this.#port.open({ baudRate: 115_200, bufferSize: BUFFER_BYTES });
    } catch (cause) {
      throw new HeadsetError(BUSY, { cause });
    }
    signal.throwIfAborted();
    this.#onChunk = () => {};
    this.#reading = this.#readAll(signal).then(listener.onDrop);
    const stream = await this.#driver.prepare((...question) => this.#ask(...question));
    signal.throwIfAborted();
    listener.onHeadset(stream.headset);
    this.#onChunk = (chunk) => listener.onReading(stream.read(chunk));
    await this.#write(this.#driver.start);
  }

  async close() {
    const steps = [
      () => Promise.race([this.#write(this.#driver.stop), sleep(1)]),
      () => this.#reader?.cancel(),
      () => this.#reading,
      () => this.#port.close(),
    ];
    for (const step of steps) {
      try {
        await step();
      } catch {
        // A port that is gone or closed refuses some of the steps, and needs none of them.
      }
    }
  }

  /** A dongle that is plugged in again becomes a new port. Any other known port is not ours. */
  async #followReplugging() {
    const ports = await navigator.serial.getPorts();
    if (ports.includes(this.#port)) return;
    /** @param {SerialPort} port */
    const kind = (port) => JSON.stringify(port.getInfo());
    const fresh = ports.filter((port) => !this.#knownPorts.includes(port));
    this.#port = fresh.find((port) => kind(port) === kind(this.#port)) ?? this.#port;
  }

  /** @param {AbortSignal} signal */
  async #readAll(signal) {
    // After an error that the port survives, such as an overrun, it has a new `readable`.
    let failed = null;
    while (this.#port.readable && this.#port.readable !== failed && !signal.aborted) {
      /** @type {ReadableStream<Uint8Array>} */
      const readable = this.#port.readable;
      const reader = readable.getReader();
      this.#reader = reader;
      try {
        for (;;) {
          const { value, done } = await reader.read();
          if (done) return;
          this.#onChunk(value);
        }
      } catch {
        failed = readable;
      } finally {
        reader.releaseLock();
      }
    }
  }

  /** @type {Ask} */
  #ask = async (command, ending, withinS) => {
    let answer = "";
    const ended = new Promise((resolve) => {
      this.#onChunk = (chunk) => {
        answer += new TextDecoder("latin1").decode(chunk);
        if (answer.includes(ending)) resolve(null);
      };
    });
    await this.#write(command);
    await Promise.race([ended, sleep(withinS)]);
    return answer;
  };

  /** @param {string} command */
  async #write(command) {
    const writer = this.#port.writable?.getWriter();
    if (!writer) throw new HeadsetError(BUSY);
    try {
      await writer.write(Uint8Array.from(command, (character) => character.charCodeAt(0)));
    } finally {
      writer.releaseLock();
    }
  }
}

// A Muse of any generation, through Web Bluetooth. Operations run one at a time, as GATT needs.

import { ATHENA, readAthena } from "./drivers/athena.js";
import { MUSE, readMuseEeg, readMuseTelemetry } from "./drivers/muse.js";
import { HeadsetError, sleep } from "./link.js";

/** @import { Link, Listener, Reading } from "./link.js" */

const SERVICE = 0xfe8d;
const CONTROL = "0001";
const TELEMETRY = "000b";
const MUSE_EEG = ["0003", "0004", "0005", "0006"];
const [ATHENA_DATA, ATHENA_OTHER_DATA] = ["0013", "0014"];

/** @type {[command: string, pauseAfterS: number][]} */
const ATHENA_START = [
  ["v6", 0.2],
  ["s", 0.2],
  ["h", 0.2],
  ["p21", 0.2],
  ["s", 0.2],
  ["dc001", 0.05],
  ["dc001", 0.1],
  ["L1", 1],
];

/** @param {string} id */
const uuid = (id) => `273e${id}-4c4d-454d-96be-f03bac821358`;

/**
 * Shows the browser's chooser, which needs a click.
 *
 * @returns {Promise<Link>}
 */
export async function chooseMuse() {
  const device = await navigator.bluetooth.requestDevice({
    filters: [{ services: [SERVICE] }, { namePrefix: "Muse" }],
    optionalServices: [SERVICE],
  });
  return new MuseLink(device);
}

/** @implements {Link} */
class MuseLink {
  #device;
  /** @type {BluetoothRemoteGATTCharacteristic | null} */
  #control = null;

  /** @param {BluetoothDevice} device */
  constructor(device) {
    this.#device = device;
  }

  /**
   * @param {Listener} listener
   * @param {AbortSignal} signal
   */
  async open(listener, signal) {
    if (!this.#device.gatt) throw new HeadsetError("This device cannot be connected as a Muse.");
    // Characteristics do not outlive a connection, so they are fetched every time.
    const server = await this.#device.gatt.connect();
    signal.throwIfAborted();
    this.#device.addEventListener("gattserverdisconnected", listener.onDrop, { signal });
    const service = await server.getPrimaryService(SERVICE);
    this.#control = await service.getCharacteristic(uuid(CONTROL));
    let hasEeg = false;

    /** @type {(id: string, read: (bytes: DataView) => Reading) => Promise<void>} */
    const subscribe = async (id, read) => {
      signal.throwIfAborted();
      const characteristic = await service.getCharacteristic(uuid(id));
      /** @param {Event} event */
      const onValue = ({ target }) => {
        const { value } = /** @type {BluetoothRemoteGATTCharacteristic} */ (target);
        if (!value) return;
        const reading = read(value);
        hasEeg ||= reading.packets.length > 0;
        listener.onReading(reading);
      };
      characteristic.addEventListener("characteristicvaluechanged", onValue, { signal });
      await characteristic.startNotifications();
    };

    const isAthena = await succeeds(service.getCharacteristic(uuid(ATHENA_DATA)));
    listener.onHeadset(isAthena ? ATHENA : MUSE);
    // Replies and telemetry give only the battery, and some headsets send neither.
    await succeeds(subscribe(CONTROL, replyReader()));
    if (isAthena) {
      await subscribe(ATHENA_DATA, readAthena);
      await succeeds(subscribe(ATHENA_OTHER_DATA, readAthena));
      for (const [command, pauseS] of ATHENA_START) {
        signal.throwIfAborted();
        await this.#send(command);
        await sleep(pauseS);
      }
      // Some firmware refuses `dc001`, and starts as the older headsets do.
      if (!hasEeg && !signal.aborted) await this.#send("d");
    } else {
      await succeeds(subscribe(TELEMETRY, readMuseTelemetry));
      for (const [channel, id] of MUSE_EEG.entries()) {
        await subscribe(id, (bytes) => readMuseEeg(bytes, channel));
      }
      for (const command of ["h", "p21", "s", "d"]) await this.#send(command);
    }
  }

  async close() {
    const { gatt } = this.#device;
    if (gatt?.connected) await Promise.race([succeeds(this.#send("h")), sleep(1)]);
    this.#control = null;
    gatt?.disconnect();
  }

  /** @param {string} command */
  async #send(command) {
    const control = this.#control;
    if (!control) throw new HeadsetError("The Muse is no longer connected.");
    const bytes = Uint8Array.of(command.length + 1, ...new TextEncoder().encode(`${command}\n`));
    const needsResponse = control.properties?.writeWithoutResponse === false;
    if (needsResponse || !control.writeValueWithoutResponse) await control.writeValue(bytes);
    else await control.writeValueWithoutResponse(bytes);
  }
}

/** @param {Promise<unknown>} operation */
function succeeds(operation) {
  return operation.then(
    () => true,
    () => false,
  );
}

/**
 * A reply is JSON in pieces, each after its length. Only the battery is taken from it, because it
 * also holds the headset's serial number and address.
 *
 * @returns {(bytes: DataView) => Reading}
 */
function replyReader() {
  let reply = "";
  return ({ buffer, byteOffset, byteLength }) => {
    const piece = new Uint8Array(buffer, byteOffset, byteLength);
    reply += new TextDecoder().decode(piece.slice(1, 1 + piece[0]));
    if (!reply.includes("}")) return { packets: [] };
    const battery = /"bp":\s*([\d.]+)/.exec(reply);
    reply = "";
    return { packets: [], batteryPercent: battery ? Number(battery[1]) : undefined };
  };
}

// The buttons and the status line of a headset that is connected to the page
// (templates/devices/connect.html, electrodes.html, headset_status.html and signal.html).

import { setText, showText } from "../dom.js";
import { element } from "../elements.js";
import { chooseMuse } from "./bluetooth.js";
import { Connection } from "./connection.js";
import { cyton } from "./drivers/cyton.js";
import { UNICORN } from "./drivers/unicorn.js";
import { ElectrodeForm } from "./electrodes.js";
import { Monitor } from "./monitor.js";
import { chooseSerial } from "./serial.js";
import { supportOf } from "./support.js";

/** @import { Headset, Link } from "./link.js" */
/** @import { Run } from "./timeline.js" */

const LOW_BATTERY_PERCENT = 15;
const NOT_CHOSEN =
  "No headset was chosen. If yours was not in the list, switch it on, close other apps that use it, and check that Bluetooth is on.";

/** @param {string} id */
const part = (id) => element(id, HTMLElement);

export class HeadsetControls {
  support = supportOf(navigator, isSecureContext);
  /** @type {Connection | null} */
  connection = null;
  #electrodes = new ElectrodeForm(() => this.#isCyton && this.connection?.restart());
  /** @type {Monitor | null} */
  #monitor = null;
  #isCyton = false;
  #closing = Promise.resolve();
  #onChange;
  #onRun;

  /**
   * @param {() => void} onChange hears of each change, and is also called about once a second
   * @param {(run: Run, headset: Headset) => void} [onRun]
   */
  constructor(onChange, onRun = () => {}) {
    this.#onChange = onChange;
    this.#onRun = onRun;
    const { hasBluetooth, hasSerial, isPhone, advice } = this.support;
    /** @type {[string, boolean, () => Promise<Link>][]} */
    const kinds = [
      ["muse", hasBluetooth, chooseMuse],
      ["cyton", hasSerial, () => chooseSerial(cyton(() => this.#electrodes.places))],
      ["unicorn", hasSerial, () => chooseSerial(UNICORN)],
    ];
    for (const [kind, isSupported, choose] of kinds) {
      const button = element(`connect-${kind}`, HTMLButtonElement);
      button.disabled = !isSupported;
      button.addEventListener("click", () => this.#connect(choose, kind === "cyton"));
    }
    showText(part("browser-advice"), advice);
    part("how-to-connect").hidden = !hasBluetooth && !hasSerial;
    for (const each of document.querySelectorAll("[data-on-computers]")) {
      if (isPhone) each.remove();
    }
    part("disconnect").addEventListener("click", () => this.disconnect());
    addEventListener("pagehide", () => this.disconnect());
    setInterval(() => {
      this.connection?.tick();
      this.#changed();
    }, 1000);
  }

  get isStreaming() {
    return this.connection?.state === "streaming";
  }

  /** Returns each channel's state, or null until the headset has sent enough to judge. */
  channelStates() {
    return this.#monitor?.hasEnough ? this.#monitor.states(this.isStreaming) : null;
  }

  /** @param {string} [problem] why, if the wearer did not ask for it */
  disconnect(problem = "") {
    const { connection } = this;
    if (!connection) return;
    showText(part("headset-problem"), problem);
    this.#closing = connection.close();
  }

  /**
   * @param {() => Promise<Link>} choose
   * @param {boolean} isCyton
   */
  async #connect(choose, isCyton) {
    showText(part("headset-problem"), "");
    let link;
    try {
      link = await choose();
    } catch (error) {
      const { name, message } = /** @type {Error} */ (error);
      const problem = name === "NotFoundError" ? NOT_CHOSEN : `The browser refused: ${message}`;
      showText(part("headset-problem"), problem);
      return;
    }
    this.disconnect();
    await this.#closing;
    this.#isCyton = isCyton;
    const connection = new Connection(link, {
      onHeadset: (headset) => this.#meet(headset),
      onBlock: (block) => this.#monitor?.add(block),
      onRun: (run) => connection.headset && this.#onRun(run, connection.headset),
      onChange: () => this.#changed(),
    });
    this.connection = connection;
    element("electrodes", HTMLDetailsElement).open = isCyton && !this.#electrodes.wasSaved;
    connection.tick();
    this.#changed();
  }

  /** @param {Headset} headset */
  #meet(headset) {
    this.#monitor = new Monitor(element("trace", HTMLCanvasElement), headset);
    if (this.#isCyton) this.#electrodes.showPins(headset.model === "Cyton" ? 8 : 16);
  }

  #changed() {
    if (this.connection?.state === "closed") {
      if (this.connection.problem) showText(part("headset-problem"), this.connection.problem);
      this.connection = null;
      this.#monitor = null;
    }
    const { connection } = this;
    part("headset-status").hidden = !connection;
    // A Cyton that is set up with no usable pin fails to connect, and then needs the form too.
    part("electrodes").hidden = !this.#isCyton;
    if (connection) showStatus(connection);
    this.#onChange();
  }
}

/** @param {Connection} connection */
function showStatus({ state, headset, batteryPercent }) {
  const name = headset?.model ?? "headset";
  const texts = {
    connecting: `Connecting to your ${name}…`,
    streaming: `${name} is connected`,
    reconnecting: `Your ${name} dropped out. Reconnecting…`,
    closed: "",
  };
  setText(part("headset-state"), texts[state]);
  const battery = part("battery");
  const isLow = batteryPercent !== null && batteryPercent < LOW_BATTERY_PERCENT;
  const level = `${isLow ? "Low battery" : "Battery"} ${Math.round(batteryPercent ?? 0)}%`;
  showText(battery, batteryPercent !== null && state === "streaming" && level);
  battery.classList.toggle("warning", isLow);
}

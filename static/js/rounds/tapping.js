// The buttons with which a participant taps an answer (templates/sessions/join/round.html).

import { setText } from "../dom.js";
import { element } from "../elements.js";

const UNREACHED = "That did not reach the server, so your answer has not changed. Try again.";

export class Tapping {
  #buttons = element("round-taps", HTMLDivElement);
  #note = element("round-tap-note", HTMLParagraphElement);
  #address = "";
  // Requests go one at a time, so that the last tap is the one that the server keeps.
  #queue = Promise.resolve();
  #onTapped;
  hasAnswer = false;

  /** @param {() => void} onTapped Called when the server has taken an answer. */
  constructor(onTapped) {
    this.#onTapped = onTapped;
  }

  /**
   * Offers a round's options. An answer that was given before a reload is shown again.
   *
   * @param {{ tap_options: string[], tap_url: string }} round
   */
  offer({ tap_options: options, tap_url: address }) {
    this.#address = address;
    this.#buttons.replaceChildren(...options.map((label, option) => this.#button(label, option)));
    this.#buttons.classList.toggle("many", options.length > 12);
    this.clear();
    if (options.length) this.#send(null);
  }

  clear() {
    this.#mark(null);
  }

  /** Says that an answer could not be taken back. */
  keep() {
    if (this.hasAnswer) setText(this.#note, UNREACHED);
  }

  /**
   * @param {string} label
   * @param {number} option
   */
  #button(label, option) {
    const button = Object.assign(document.createElement("button"), {
      type: "button",
      textContent: label,
    });
    button.className = "button";
    button.addEventListener("click", () => this.#send(option));
    return button;
  }

  /** @param {number | null} option The answer to give, or null to ask for the stored one. */
  #send(option) {
    const address = this.#address;
    this.#queue = this.#queue.then(async () => {
      const reply = await request(address, option);
      if (address !== this.#address) return;
      if ("option" in reply) this.#mark(reply.option);
      else if (option !== null) setText(this.#note, reply.message);
      if ("option" in reply && option !== null) this.#onTapped();
    });
  }

  /** @param {number | null} given */
  #mark(given) {
    this.hasAnswer = given !== null;
    for (const [option, button] of [...this.#buttons.children].entries())
      button.ariaPressed = String(option === given);
    setText(
      this.#note,
      this.hasAnswer ? "Your answer is in. You can change it until the question closes." : "",
    );
  }
}

/**
 * @param {string} address
 * @param {number | null} option
 * @returns {Promise<{ option: number | null } | { message: string }>}
 */
async function request(address, option) {
  const body = new FormData(element("guide", HTMLFormElement));
  body.set("option", String(option));
  try {
    const post = { method: "POST", body, headers: { Accept: "application/json" } };
    return await (await fetch(address, option === null ? {} : post)).json();
  } catch {
    return { message: UNREACHED };
  }
}

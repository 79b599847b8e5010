// The talks of an event, on the page of one of them. The page stays as its person changes talks,
// because a new page would lose the headset.

import { setText, showText } from "../dom.js";
import { element } from "../elements.js";

const UNREACHABLE = "That did not reach the server. Try again.";

export class Talks {
  #card = element("talks", HTMLElement);
  #list = element("talk-list", HTMLElement);
  #refusal = element("not-moved", HTMLElement);
  #id = this.#card.dataset.from ?? "";
  #isKnown = false;

  /** @param {(message: object) => boolean} send says whether the message went out */
  constructor(send) {
    this.#list.addEventListener("click", ({ target }) => {
      const row = target instanceof Element && target.closest("button")?.closest("[data-talk]");
      if (!row) return;
      this.refuse(send({ type: "move", to: row.getAttribute("data-talk") }) ? "" : UNREACHABLE);
    });
  }

  /** Whether a talk is open or still to come. */
  get areLeft() {
    return !this.#isKnown || this.#list.querySelector("[data-talk]") !== null;
  }

  /** @param {string} html the server's list, in which it has escaped what people typed */
  take(html) {
    this.#isKnown = true;
    Reflect.get(window, "htmx").swap(this.#list, html, { swapStyle: "innerHTML" });
    element("more-talks", HTMLElement).hidden = !this.areLeft;
    this.#markOwn();
  }

  /** @param {string} message */
  refuse(message) {
    showText(this.#refusal, message);
  }

  /** @param {boolean} canMove */
  offer(canMove) {
    this.#card.hidden = !canMove || !this.#isKnown;
  }

  /**
   * Makes this the page of the talk that its person is in. Returns whether that is another one.
   *
   * @param {{ id: string, title: string }} talk
   */
  follow({ id, title }) {
    setText(element("title", HTMLElement), title);
    if (id === this.#id) return false;
    for (const name of ["href", "data-gauge"]) {
      for (const part of document.querySelectorAll(`[${name}*="${this.#id}"]`)) {
        part.setAttribute(name, part.getAttribute(name)?.replace(this.#id, id) ?? "");
      }
    }
    history.replaceState(null, "", location.href.replace(this.#id, id));
    this.#id = id;
    this.refuse("");
    this.#markOwn();
    scrollTo(0, 0);
    return true;
  }

  #markOwn() {
    for (const row of this.#list.querySelectorAll("[data-talk]")) {
      const isOwn = row.getAttribute("data-talk") === this.#id;
      row.querySelector("button")?.toggleAttribute("hidden", isOwn);
      row.querySelector("[data-here]")?.toggleAttribute("hidden", !isOwn);
    }
  }
}

// Lets a Cyton's wearer say where each electrode is, since the board cannot know.

import { html, showText } from "../dom.js";
import { element } from "../elements.js";
import { recall, remember } from "../preferences.js";

// Where OpenBCI's own headset has them.
const USUAL = "Fp1 Fp2 C3 C4 P7 P8 O1 O2 F7 F8 F3 F4 T7 T8 P3 P4".split(" ");
const PLACES = `Fp1 Fpz Fp2 AF7 AF3 AFz AF4 AF8 F7 F3 Fz F4 F8 FC5 FC1 FCz FC2 FC6 T7 C3 Cz C4 T8
  TP9 CP5 CP1 CPz CP2 CP6 TP10 P7 P3 Pz P4 P8 PO7 PO3 POz PO4 PO8 O1 Oz O2`.split(/\s+/);
const STORED_AS = "cyton-electrodes";

/**
 * Returns what is wrong with a choice of places, or "".
 *
 * @param {string[]} places one for each pin, with "" for a pin that is not used
 */
export function problemWith(places) {
  const twice = places.find((place, pin) => place && places.indexOf(place) < pin);
  if (twice) return `Two pins are at ${twice}. Give each pin a place of its own.`;
  return places.some(Boolean) ? "" : "Say where at least one of the electrodes is.";
}

export class ElectrodeForm {
  /** @type {HTMLSelectElement[]} */
  #selects;
  #pinCount = USUAL.length;
  /** The places that were last saved, one for each pin. */
  places = USUAL;

  /** @param {() => void} onSave */
  constructor(onSave) {
    const stored = recall(STORED_AS)?.split(",") ?? [];
    const isKnown = stored.every((place) => !place || PLACES.includes(place));
    if (stored.length === USUAL.length && isKnown && !problemWith(stored)) this.places = stored;
    this.#selects = this.places.map((place, pin) => {
      const options = PLACES.map((name) => new Option(name));
      const select = html(
        "select",
        { id: `pin-${pin + 1}` },
        new Option("Not used", ""),
        ...options,
      );
      select.value = place;
      const label = html("label", { for: select.id }, `Pin ${pin + 1}`);
      element("pins", HTMLElement).append(html("div", { class: "field" }, label, select));
      return select;
    });
    element("save-electrodes", HTMLElement).addEventListener("click", () => {
      if (this.#save()) onSave();
    });
  }

  get wasSaved() {
    return this.places !== USUAL;
  }

  /** @param {number} count 8 for a board with no Daisy, and otherwise 16 */
  showPins(count) {
    this.#pinCount = count;
    for (const [pin, select] of this.#selects.entries()) {
      select.parentElement?.toggleAttribute("hidden", pin >= count);
    }
  }

  #save() {
    const shown = this.#selects.slice(0, this.#pinCount).map((select) => select.value);
    const problem = problemWith(shown);
    showText(element("electrodes-problem", HTMLElement), problem);
    if (problem) return false;
    // A pin that is not shown gives up its place to one that is.
    const others = this.places
      .slice(shown.length)
      .map((place) => (shown.includes(place) ? "" : place));
    this.places = [...shown, ...others];
    for (const [pin, select] of this.#selects.entries()) select.value = this.places[pin];
    remember(STORED_AS, this.places.join());
    element("electrodes", HTMLDetailsElement).open = false;
    return true;
  }
}

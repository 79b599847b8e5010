// The segments, dips and peaks as bars under the timeline. A drag adds or moves a segment.

import { html } from "../dom.js";
import { element } from "../elements.js";

/** @typedef {{ pk: string, label: string, fromS: number, toS: number }} Segment */

const GRIP_PX = 10;
const LEAST_DRAG_PX = 4;
const strip = element("strip", HTMLElement);
let range = [0, 1];

/**
 * @param {Element} link one of those in the table of segments, or in the list of dips
 * @returns {Segment}
 */
export function stretchOf(link) {
  const [fromS, toS] = ["data-from-s", "data-to-s"].map((name) => Number(link.getAttribute(name)));
  return { pk: link.getAttribute("data-segment") ?? "", label: link.textContent ?? "", fromS, toS };
}

export const segments = () =>
  [...document.querySelectorAll("#review [data-segment]")].map(stretchOf);

/**
 * @param {HTMLElement} bar
 * @param {Segment} stretch
 */
function place(bar, { fromS, toS }) {
  const percent = (/** @type {number} */ seconds) => `${(100 * seconds) / (range[1] - range[0])}%`;
  bar.style.marginLeft = percent(fromS - range[0]);
  bar.style.width = percent(toS - fromS);
  return bar;
}

/** @param {number[]} shown the range of the timeline */
export function drawStrip(shown) {
  range = shown;
  /** @type {number[]} where each row's last segment ends */
  const endsS = [];
  const bars = segments().map((segment) => {
    const free = endsS.findIndex((endS) => endS <= segment.fromS + 0.01);
    const row = free < 0 ? endsS.length : free;
    endsS[row] = segment.toS;
    const bar = html(
      "div",
      { class: "bar-of-segment", "data-pk": segment.pk, title: segment.label },
      segment.label,
    );
    bar.style.gridRow = `${row + 2}`;
    return place(bar, segment);
  });
  const found = [...document.querySelectorAll("#review [data-finding]")].map((finding) => {
    const kind = finding.getAttribute("data-finding");
    const bar = html("div", { class: `bar-of-${kind}` }, kind === "dip" ? "Dip" : "Peak");
    return place(bar, stretchOf(finding.querySelector("a") ?? finding));
  });
  strip.replaceChildren(...found, ...bars);
}

/**
 * @param {number} lengthS
 * @param {(segment: Segment, isMoved: boolean) => void} onDone also hears of a plain click on one
 */
export function startDragging(lengthS, onDone) {
  strip.addEventListener("pointerdown", (down) => {
    if (!("editable" in strip.dataset) || down.button) return;
    const box = strip.getBoundingClientRect();
    const timeAt = (/** @type {number} */ x) =>
      range[0] + ((x - box.left) / box.width) * (range[1] - range[0]);
    const inside = (/** @type {number} */ atS) => Math.min(Math.max(Math.round(atS), 0), lengthS);
    const held = down.target instanceof HTMLElement && down.target.dataset.pk ? down.target : null;
    const startS = inside(timeAt(down.clientX));
    const was = segments().find(({ pk }) => pk === held?.dataset.pk) ?? {
      pk: "",
      label: "",
      fromS: startS,
      toS: startS,
    };
    const bar = held ?? place(strip.appendChild(html("div", { class: "bar-of-new" })), was);
    const { left, right, width } = bar.getBoundingClientRect();
    const grip = Math.min(GRIP_PX, width / 3);
    const isAtStart = held !== null && down.clientX < left + grip;
    const isAtEnd = held === null || down.clientX > right - grip;
    let now = was;

    strip.setPointerCapture(down.pointerId);
    strip.onpointermove = ({ clientX }) => {
      if (now === was && Math.abs(clientX - down.clientX) < LEAST_DRAG_PX) return;
      const atS = inside(timeAt(clientX));
      const byS = Math.min(Math.max(atS - startS, -was.fromS), lengthS - was.toS);
      const ends =
        isAtStart || isAtEnd
          ? [isAtStart ? was.toS : was.fromS, atS]
          : [was.fromS + byS, was.toS + byS];
      now = { ...was, fromS: Math.min(...ends), toS: Math.max(...ends) };
      place(bar, now);
    };
    strip.onpointerup = strip.onpointercancel = ({ type }) => {
      strip.onpointermove = strip.onpointerup = strip.onpointercancel = null;
      if (type === "pointerup" && (held || now !== was)) onDone(now, now !== was);
      else drawStrip(range);
    };
  });
}

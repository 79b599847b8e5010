// The captions of the stretch that the timeline shows, or all those that match a search.

import { html, setText } from "../dom.js";
import { element } from "../elements.js";
import { counted, dataOf, signedClock } from "./drawing.js";

// A longer list is slow to draw, and nobody reads it without a search.
const MOST_LISTED = 200;
const AROUND_S = 15;

/** @type {[fromS: number, toS: number, text: string, speaker: string][]} */
let captions = [];

export function readWords() {
  captions = dataOf("word-data");
}

/** @param {number[]} range */
export function showWords([fromS, toS]) {
  const list = document.getElementById("words");
  if (!list) return;
  const wanted = element("word-search", HTMLInputElement).value.trim().toLowerCase();
  const found = captions.filter(([from, to, text, speaker]) =>
    wanted ? `${speaker} ${text}`.toLowerCase().includes(wanted) : to > fromS && from < toS,
  );
  const where = wanted
    ? "in the whole session"
    : `between ${signedClock(fromS)} and ${signedClock(toS)}`;
  const more =
    found.length > MOST_LISTED ? `. The first ${MOST_LISTED} are listed: zoom in or search.` : "";
  setText(
    element("word-count", HTMLElement),
    `${counted(found.length, "caption")} ${where}${more}`,
  );
  const rows = found.slice(0, MOST_LISTED).map(([from, to, text, speaker]) => {
    const place = { href: "#timeline", "data-from-s": from - AROUND_S, "data-to-s": to + AROUND_S };
    const words = html("span", {}, html("b", {}, speaker && `${speaker}: `), text);
    return html("li", {}, html("a", place, signedClock(from)), words);
  });
  list.replaceChildren(...rows);
}

// Ties the words, the dips and the segments (templates/analytics/browse/review.html) to a timeline.

import { element } from "../elements.js";
import { signedClock } from "./drawing.js";
import { drawStrip, segments, startDragging, stretchOf } from "./strip.js";
import { readWords, showWords } from "./words.js";

/**
 * @param {HTMLElement} chart Plotly's, which has been drawn
 * @param {{ marks: { at_s: number, label: string, kind?: string }[], to_s: number }} timeline
 * @param {(range: number[]) => unknown} zoom
 * @param {() => unknown} redraw
 */
export function startReview(chart, timeline, zoom, redraw) {
  const review = element("review", HTMLElement);
  /** @returns {number[]} */
  const range = () => Reflect.get(chart, "layout").xaxis.range;
  let shown = "";

  function show() {
    shown = range().join();
    drawStrip(range());
    showWords(range());
  }

  readWords();
  show();
  Reflect.get(chart, "on")("plotly_afterplot", () => shown === range().join() || show());
  startDragging(timeline.to_s, (segment, isMoved) => {
    fillForm(segment);
    if (segment.pk && isMoved) element("segment-save", HTMLElement).click();
    else element("segment-label", HTMLElement).focus();
  });

  review.addEventListener("htmx:afterSwap", ({ target }) => {
    if (target !== review) return;
    const begun = segments().map(({ fromS, label }) => ({ at_s: fromS, label, kind: "agenda" }));
    const marks = [...timeline.marks.filter(({ kind }) => kind !== "agenda"), ...begun];
    timeline.marks.splice(0, Infinity, ...marks.sort((a, b) => a.at_s - b.at_s));
    review.querySelector("[role=alert]")?.scrollIntoView({ block: "nearest" });
    readWords();
    show();
    redraw();
  });
  review.addEventListener("input", ({ target }) => {
    if (target instanceof Element && target.id === "word-search") showWords(range());
  });
  review.addEventListener("change", ({ target }) => {
    const form = target instanceof Element && target.closest("#transcribe");
    if (!(form instanceof HTMLFormElement)) return;
    form.ariaBusy = "true";
    form.submit();
  });
  document.addEventListener("click", ({ target }) => {
    if (!(target instanceof Element)) return;
    const link = target.closest("a[data-from-s]");
    const edited = target.closest("[data-edit]")?.closest("tr")?.querySelector("[data-segment]");
    if (link) zoom([stretchOf(link).fromS, stretchOf(link).toS]);
    if (edited) fillForm(stretchOf(edited));
    if (target.id === "segment-cancel") fillForm(null);
    if (edited || target.id === "segment-cancel") element("segment-label", HTMLElement).focus();
  });
}

/** @param {import("./strip.js").Segment | null} segment */
function fillForm(segment) {
  const [from, to] = segment ? [segment.fromS, segment.toS].map(signedClock) : [];
  for (const [name, value] of Object.entries({
    pk: segment?.pk,
    label: segment?.label,
    from,
    to,
  })) {
    element(`segment-${name}`, HTMLInputElement).value = value ?? "";
  }
  for (const id of ["segment-delete", "segment-cancel"])
    element(id, HTMLElement).hidden = !segment?.pk;
}

// Keeps the session form's advice in step with its answers. The server wrote all of the advice.

import { setText } from "./dom.js";
import { element } from "./elements.js";

/**
 * @typedef {object} Advice
 * @property {number} from_people
 * @property {Record<string, [text: string, isPoor: boolean]>} outlooks by method
 *
 * @typedef {object} Cohort
 * @property {string} headsets
 * @property {number | null} people
 * @property {number} min_group_size
 */

/**
 * `advice` goes by the minimum group size, and then by the headsets.
 *
 * @type {{
 *   cohorts: Record<string, Cohort>, advice: Record<number, Record<string, Advice[]>>
 * }}
 */
const given = JSON.parse(element("advice-data", HTMLScriptElement).text);
const headsets = element("id_headsets", HTMLSelectElement);
const people = element("id_people", HTMLInputElement);
const outlook = element("outlook", HTMLParagraphElement);
const form = element("session-form", HTMLFormElement);
const method = /** @type {RadioNodeList} */ (form.elements.namedItem("method"));

/** The form that edits a session has one cohort, and no field for it. */
const cohort = () => given.cohorts[form.cohort?.value] ?? Object.values(given.cohorts)[0];

function advice() {
  const rising = given.advice[cohort().min_group_size][headsets.value];
  return rising.findLast((each) => each.from_people <= people.valueAsNumber) ?? rising[0];
}

function show() {
  const [text, isPoor] = advice().outlooks[method.value] ?? ["", false];
  setText(outlook, text);
  outlook.classList.toggle("warning", isPoor);
}

form.addEventListener("input", ({ target }) => {
  if (target === form.cohort) {
    headsets.value = cohort().headsets;
    people.value = String(cohort().people ?? "");
  }
  show();
});

// By now a browser that has gone back to this page has put the host's answers in again.
addEventListener("pageshow", show);

// The pictures that people count. Each is the same grey disc, with a dark shape of the same area.
// So none is brighter or larger than another.

import { svg } from "../dom.js";

const DISC_RADIUS = 50;
const SHAPE_AREA = 1800;

/** @typedef {[x: number, y: number][]} Corners */

/**
 * Corners at even angles, with the first one at the top. Their radii take turns.
 *
 * @param {number} count
 * @param {number[]} radii
 * @returns {Corners}
 */
const around = (count, radii = [1]) =>
  Array.from({ length: count }, (_, i) => {
    const [radius, angle] = [radii[i % radii.length], (2 * Math.PI * i) / count];
    return [radius * Math.sin(angle), -radius * Math.cos(angle)];
  });

/**
 * These corners, and their turns by one, two and three right angles.
 *
 * @param {...[number, number]} corners
 * @returns {Corners}
 */
const fourTimes = (...corners) =>
  around(4).flatMap(([sin, cos]) =>
    corners.map(
      ([x, y]) => /** @type {[number, number]} */ ([-cos * x - sin * y, sin * x - cos * y]),
    ),
  );

/** @param {Corners} corners */
export const areaOf = (corners) =>
  Math.abs(
    corners.reduce((sum, [x, y], i) => {
      const [nextX, nextY] = corners[(i + 1) % corners.length];
      return sum + (x * nextY - nextX * y) / 2;
    }, 0),
  );

/**
 * @param {Corners} corners
 * @returns {Corners}
 */
function sized(corners) {
  const scale = Math.sqrt(SHAPE_AREA / areaOf(corners));
  return corners.map(([x, y]) => [scale * x, scale * y]);
}

/** @type {Record<string, {plural: string, corners: Corners}>} */
export const SHAPES = {
  star: { plural: "stars", corners: sized(around(10, [1, 0.45])) },
  square: { plural: "squares", corners: sized(fourTimes([1, 1])) },
  triangle: { plural: "triangles", corners: sized(around(3)) },
  cross: { plural: "crosses", corners: sized(fourTimes([-1, -3.5], [1, -3.5], [1, -1])) },
};

/** @param {string} name */
export function drawPicture(name) {
  const viewBox = [-1, -1, 2, 2].map((side) => side * DISC_RADIUS).join(" ");
  return svg(
    "svg",
    { class: "picture", viewBox, role: "img", "aria-label": name },
    svg("circle", { r: DISC_RADIUS }),
    svg("polygon", { points: SHAPES[name].corners.join(" ") }),
  );
}

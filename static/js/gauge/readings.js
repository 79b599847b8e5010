// What the dial and the chart show of a snapshot, for tones, attention checks and speech.

import { percent } from "../dom.js";

/** The dial and the chart of a speech session reach this multiple of the baseline. */
const HIGHEST_LEVEL = 2;
const SHARE_TICKS = ["0%", "50%", "100%"];
export const LEVEL_TICKS = ["0", "1×", "2×"];

/**
 * @typedef {{ at_s: number, people: number, share: number, low: number, high: number }} Point
 * @typedef {{ at_s: number, people: number, level: number, low: number, high: number }} Level
 * @typedef {object} Snapshot
 * @property {string} showing
 * @property {number} elapsed_s
 * @property {Point | null} now
 * @property {Point[]} trend
 * @property {{ latest: Point | null, points: Point[] } | null} [checks]
 * @property {{ now: Level | null, trend: Level[], hearing_only: number } | null} [speech]
 */

/** @param {number} level */
export const times = (level) => `${Math.max(0, level).toFixed(1)}×`;

/**
 * Puts a level on the scale from 0 to 1 that shares are drawn on.
 *
 * @param {Level} point
 */
export function asDrawn(point) {
  /** @param {number} level */
  const scaled = (level) => Math.min(1, Math.max(0, level / HIGHEST_LEVEL));
  if (point.level == null) return { at_s: point.at_s };
  const { at_s, level, low, high } = point;
  return { at_s, share: scaled(level), low: scaled(low), high: scaled(high) };
}

/**
 * Returns the dial's figure and range as text and as places from 0 to 1, or null without a figure.
 *
 * @param {Snapshot} snapshot
 */
export function dialOf({ showing, now, checks, speech }) {
  if (showing === "following" && speech?.now) {
    const { level, low, high, people } = speech.now;
    const range = `${times(low).slice(0, -1)}–${times(high)}`;
    return { figure: times(level), range, people, place: asDrawn(speech.now) };
  }
  const point = showing === "checked" ? checks?.latest : now;
  if (point?.share == null) return null;
  const range = `${percent(point.low)}–${percent(point.high)}%`;
  return { figure: `${percent(point.share)}%`, range, people: point.people, place: point };
}

/**
 * Returns where a group lies that hears the voice but does not listen, or null without speech.
 *
 * @param {Pick<Snapshot, "speech">} snapshot
 */
export const hearingOnlyOf = ({ speech }) =>
  speech
    ? { figure: times(speech.hearing_only), place: speech.hearing_only / HIGHEST_LEVEL }
    : null;

/**
 * Returns the main chart's points and the labels of its scale, and how many seconds it spans.
 *
 * @param {Snapshot} snapshot
 */
export function chartOf({ trend, checks, speech }) {
  if (speech)
    return {
      trend: speech.trend.map(asDrawn),
      ticks: LEVEL_TICKS,
      spanS: 300,
      hearingOnly: hearingOnlyOf({ speech })?.place,
    };
  if (checks) return { trend: checks.points, ticks: SHARE_TICKS, spanS: 3600, areApart: true };
  return { trend, ticks: SHARE_TICKS, spanS: 300 };
}

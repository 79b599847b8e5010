// What is wrong with a channel, judged in the page. The rules and limits are those of
// analytics/science/p300/quality.py, so that the headset check agrees with a meeting.

const MAINS_HZ = [50, 60];
const [MOST_MISSING, MOST_AT_LIMIT] = [0.5, 0.3];
const [FLAT_UV, RAIL_UV, HUM_UV, MOVEMENT_UV] = [0.2, 100_000, 100, 50];

/**
 * @param {number[]} samplesUv about two seconds of one channel, with NaN where lost
 * @param {number} rateHz
 * @returns {"good" | "missing" | "flat" | "railed" | "hum" | "movement"}
 */
export function channelState(samplesUv, rateHz) {
  const known = samplesUv.filter(Number.isFinite);
  if (samplesUv.length < rateHz / 4 || known.length < (1 - MOST_MISSING) * samplesUv.length) {
    return "missing";
  }
  const levelUv = known.reduce((sum, value) => sum + value, 0) / known.length;
  const [lowest, highest] = [Math.min(...known), Math.max(...known)];
  if (Math.max(highest - levelUv, levelUv - lowest) < FLAT_UV) {
    return Math.abs(levelUv) > RAIL_UV ? "railed" : "flat";
  }
  const atLimit = known.filter((value) => value === lowest || value === highest);
  if (atLimit.length > MOST_AT_LIMIT * samplesUv.length) return "railed";

  const rest = samplesUv.map((value) => (Number.isFinite(value) ? value - levelUv : 0));
  const timesS = rest.map((_, i) => (i - (rest.length - 1) / 2) / rateHz);
  remove(timesS, rest);
  const mainsUv = MAINS_HZ.filter((hz) => hz < rateHz / 2).flatMap((hz) =>
    [Math.sin, Math.cos].map((wave) =>
      remove(
        timesS.map((timeS) => wave(2 * Math.PI * hz * timeS)),
        rest,
      ),
    ),
  );
  if (Math.hypot(...mainsUv) / Math.SQRT2 > HUM_UV) return "hum";
  // A blink is over in a fraction of the stretch, so it hardly moves the median.
  const typicalUv = rest.map(Math.abs).sort((a, b) => a - b)[rest.length >> 1];
  return typicalUv > MOVEMENT_UV ? "movement" : "good";
}

/**
 * Subtracts the best multiple of `shape` from `values`, and returns that multiple.
 *
 * @param {number[]} shape
 * @param {number[]} values
 */
function remove(shape, values) {
  /** @param {number[]} other */
  const dot = (other) => shape.reduce((sum, value, i) => sum + value * other[i], 0);
  const multiple = dot(values) / dot(shape);
  for (const [i, value] of shape.entries()) values[i] -= multiple * value;
  return multiple;
}

// Fits a headset's sample counter to the page's clock.
//
// A packet can arrive late, but never early. So the fit is the highest line that lies under the
// earliest arrival of each recent second. Its slope stays at the nominal rate until the arrivals
// speak clearly against that.

const WINDOW_S = 120;
const MOST_DRIFT = 0.02;
// How far a real rate usually is from the nominal one, as a share of it.
const USUAL_DRIFT = 0.0005;
// Beyond this the prior falls off slowly, so that a board with a poor oscillator is still followed.
const UNUSUAL_DRIFT = 0.0007;
// While the arrivals alone suggest a drift this far from the fitted one, the fit is unsure.
const DISPUTED_DRIFT = 0.004;
// Packets come in bursts, so the earliest of a second is late by about this share of a packet's
// length. A few anchors that line up by chance must not make the fit trust them more than that.
const LEAST_SCATTER_PACKETS = 0.19;
// Even the earliest packet spent a few milliseconds in the radio and in the browser.
const LEAST_DELAY_S = 0.003;

/**
 * @typedef {object} Arrival
 * @property {number} countedS the sample's number, divided by the nominal rate
 * @property {number} offsetS the time of arrival, less `countedS`
 */

export class CounterFit {
  #rateHz;
  #leastScatterS;
  /** @type {Arrival[]} the earliest of each second */
  #anchors = [];
  #line = { countedS: 0, offsetS: 0, drift: 0 };
  /** About how far the line may be from the true times. */
  errorS = Infinity;

  /**
   * @param {number} rateHz
   * @param {number} packetSamples
   */
  constructor(rateHz, packetSamples) {
    this.#rateHz = rateHz;
    this.#leastScatterS = (LEAST_SCATTER_PACKETS * packetSamples) / rateHz;
  }

  get isEmpty() {
    return this.#anchors.length === 0;
  }

  get periodS() {
    return (1 + this.#line.drift) / this.#rateHz;
  }

  /**
   * Returns when a sample was taken.
   *
   * @param {number} sample
   */
  timeOf(sample) {
    const countedS = sample / this.#rateHz;
    return countedS + this.#offsetAt(countedS) - LEAST_DELAY_S;
  }

  /**
   * @param {number} sample the last one of a packet
   * @param {number} arrivalS
   */
  add(sample, arrivalS) {
    const countedS = sample / this.#rateHz;
    const arrival = { countedS, offsetS: arrivalS - countedS };
    const last = this.#anchors.at(-1);
    if (!last || Math.floor(countedS) > Math.floor(last.countedS)) {
      this.#anchors = this.#anchors.filter((old) => old.countedS > countedS - WINDOW_S);
      this.#anchors.push(arrival);
      this.#refit();
    } else if (this.#lateS(arrival) < this.#lateS(last)) {
      // A packet of an earlier second must not make the newest second begin again.
      if (Math.floor(countedS) < Math.floor(last.countedS)) return;
      this.#anchors[this.#anchors.length - 1] = arrival;
      if (this.#lateS(arrival) < this.errorS) this.#refit();
    }
  }

  /** @param {number} countedS */
  #offsetAt(countedS) {
    return this.#line.offsetS + this.#line.drift * (countedS - this.#line.countedS);
  }

  /** @param {Arrival} arrival */
  #lateS({ countedS, offsetS }) {
    return offsetS - this.#offsetAt(countedS);
  }

  #refit() {
    const anchors = this.#anchors;
    const middleS = mean(anchors.map((anchor) => anchor.countedS));
    /** @param {number} drift */
    const offsetsS = (drift) => anchors.map((a) => a.offsetS - drift * (a.countedS - middleS));
    /** @param {number} drift */
    const heightS = (drift) => Math.min(...offsetsS(drift));

    // With delays that are exponential, the likelihood of a line grows with its height.
    const freeDrift = peakOf(heightS);
    const aboveS = median(offsetsS(freeDrift)) - heightS(freeDrift);
    const scatterS = Math.max(this.#leastScatterS, aboveS / Math.LN2);
    const errorS = scatterS / anchors.length;
    const drift = peakOf((slope) => heightS(slope) / errorS - penalty(slope));
    // A line always passes through two anchors, so a few of them say nothing about the scatter.
    const isMeasured = anchors.length > 4;
    this.errorS = isMeasured && Math.abs(freeDrift - drift) < DISPUTED_DRIFT ? errorS : Infinity;
    const offsetS = heightS(isMeasured ? drift : 0);
    this.#line = { countedS: middleS, offsetS, drift: isMeasured ? drift : 0 };
  }
}

/**
 * Returns the negative log of a drift's prior probability, up to a constant.
 *
 * @param {number} drift
 */
function penalty(drift) {
  const usual = Math.min(Math.abs(drift), UNUSUAL_DRIFT);
  return (usual * (Math.abs(drift) - usual / 2)) / USUAL_DRIFT ** 2;
}

/** @param {number[]} values */
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** @param {number[]} values */
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/**
 * Returns the drift at which a concave function is highest.
 *
 * @param {(drift: number) => number} score
 */
function peakOf(score) {
  let [low, high] = [-MOST_DRIFT, MOST_DRIFT];
  while (high - low > 1e-7) {
    const third = (high - low) / 3;
    if (score(low + third) < score(high - third)) low += third;
    else high -= third;
  }
  return (low + high) / 2;
}

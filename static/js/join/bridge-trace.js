// The live trace of EEG that a bridge sends, which reaches the page by way of the server.

import { element } from "../elements.js";
import { Trace } from "../headsets/trace.js";

/** @type {Trace | null} */
let trace = null;

/** @param {{ channels: string[], rate_hz: number, samples_uv: (number | null)[][] }} message */
export function drawBridgeTrace({ channels, rate_hz: rateHz, samples_uv: samplesUv }) {
  if (trace?.channels.join() !== channels.join()) {
    trace = new Trace(element("trace", HTMLCanvasElement), channels, rateHz);
  }
  trace.add(samplesUv.map((row) => row.map((valueUv) => valueUv ?? Number.NaN)));
}

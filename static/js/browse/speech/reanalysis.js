// A speech session's reanalysis, drawn beside the live result.

import { element } from "../../elements.js";
import { dataOf, keepDrawn } from "../drawing.js";
import { onZoom } from "../timeline.js";
import { drawLevels } from "./levels.js";

const [chart, timeline] = [element("timeline", HTMLElement), dataOf("timeline-data")];

/** @param {[number, number] | null} [range] */
const draw = (range) => drawLevels(chart, timeline, { range: range ?? [0, timeline.to_s] });

await draw();
keepDrawn(draw);
onZoom(chart, draw);

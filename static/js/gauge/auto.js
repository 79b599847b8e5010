import { startGauge } from "./gauge.js";

for (const root of document.querySelectorAll("[data-gauge]")) startGauge(root);

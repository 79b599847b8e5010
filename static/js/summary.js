import { drawTrend } from "./gauge/trend.js";

for (const chart of document.querySelectorAll("[data-chart]")) {
  const timeline = JSON.parse(document.getElementById(chart.dataset.chart).textContent);
  const draw = () => {
    drawTrend(chart, timeline);
    // Printing lays the page out again without telling us, so the drawing must scale by itself.
    chart.setAttribute("viewBox", `0 0 ${chart.clientWidth} ${chart.clientHeight}`);
  };
  new ResizeObserver(draw).observe(chart);
}

document.querySelector("[data-print]").addEventListener("click", () => print());

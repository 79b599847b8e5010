// Runs before the page's own scripts. It tells the test of each picture: the frame after the one
// that drew it, also in a floating window, and when Chromium says that it was presented.

addEventListener("DOMContentLoaded", () => {
  const [spot, task] = ["pictures-spot", "pictures-task"].map((id) => document.getElementById(id));
  if (!spot || !task) return;
  new PerformanceObserver((list) => {
    for (const entry of list.getEntries()) {
      const paintedMs = performance.timeOrigin + Reflect.get(entry, "renderTime");
      Reflect.get(window, "tellPainted")(paintedMs / 1000);
    }
  }).observe({ type: "element" });
  new MutationObserver(() => {
    const [name, view] = [spot.querySelector("svg")?.ariaLabel, spot.ownerDocument.defaultView];
    if (!name || !view || spot.children.length > 1) return;
    const isCounted = task.textContent?.includes(name);
    view.requestAnimationFrame((ms) =>
      Reflect.get(window, "tellPicture")((view.performance.timeOrigin + ms) / 1000, isCounted),
    );
    // Chromium times only the paint of text and images, so a dot of text goes into the same frame.
    const dot = Object.assign(document.createElement("span"), { textContent: "." });
    dot.setAttribute("elementtiming", "picture");
    dot.style.position = "absolute";
    spot.append(dot);
  }).observe(spot, { childList: true });
});

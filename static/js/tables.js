// On a phone, a table that does not fit shows each row as a list of named values.

const phone = matchMedia("(max-width: 40rem)");
let isDue = false;

/** @param {Element} frame */
function fit(frame) {
  frame.classList.remove("stacked");
  if (!phone.matches || frame.scrollWidth <= frame.clientWidth + 1) return;
  const headings = frame.querySelectorAll("thead tr:last-child th");
  const names = [...headings].map((th) => (th.querySelector(".unseen") ? "" : th.textContent));
  for (const cell of frame.querySelectorAll("td")) cell.dataset.name = names[cell.cellIndex] ?? "";
  frame.classList.add("stacked");
}

function fitAll() {
  isDue = false;
  for (const frame of document.querySelectorAll(".table")) fit(frame);
}

function fitSoon() {
  if (isDue || !phone.matches) return;
  isDue = true;
  requestAnimationFrame(fitAll);
}

fitAll();
addEventListener("resize", fitAll);
addEventListener("toggle", fitAll, true);
new MutationObserver(fitSoon).observe(document.body, { childList: true, subtree: true });

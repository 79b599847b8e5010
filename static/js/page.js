// What every page gets: copy buttons, confirmations, and times in the reader's own zone.

document.addEventListener("click", async ({ target }) => {
  const button = target.closest("[data-copy]");
  if (!button) return;
  const text = button.parentElement.querySelector("code");
  getSelection().selectAllChildren(text);
  try {
    await navigator.clipboard.writeText(text.textContent);
    button.textContent = "Copied";
  } catch {
    button.textContent = "Press Ctrl+C"; // The clipboard is closed to plain http.
  }
  setTimeout(() => (button.textContent = "Copy"), 2500);
});

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

function localiseTimes() {
  let format; // Slow to make, and most pages have no time.
  for (const time of document.querySelectorAll("time[datetime]")) {
    format ??= new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
    time.textContent = format.format(new Date(time.dateTime));
  }
}

localiseTimes();
document.addEventListener("htmx:afterSwap", localiseTimes);

// For files that the server writes, and for the zone that a new session's form offers.
document.cookie = `zone=${Intl.DateTimeFormat().resolvedOptions().timeZone}; path=/; samesite=lax`;

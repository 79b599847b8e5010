// Says at once when the chosen files are over a limit, and shows that an upload is under way.

const form = document.querySelector("#upload");

function fault(input) {
  const files = [...input.files];
  const { mostFiles, tooMany, mostBytes } = input.dataset;
  if (files.length > mostFiles) return tooMany;
  const bytes = files.reduce((sum, file) => sum + file.size, 0);
  return bytes > mostBytes ? `An upload is at most ${mostBytes / 2 ** 20} MiB.` : "";
}

function showBusy(isBusy) {
  form.querySelector("progress").hidden = !isBusy;
  form.querySelector("button").disabled = isBusy;
}

if (form) {
  for (const input of form.querySelectorAll("[type=file]")) {
    input.addEventListener("change", () => {
      input.setCustomValidity(fault(input));
      input.reportValidity();
    });
  }
  form.addEventListener("submit", () => showBusy(true));
  addEventListener("pageshow", () => showBusy(false));
}

// The gauge inside Teams, Zoom or Meet. An app's first page asks for an overlay link.

import { showText } from "../dom.js";
import { element } from "../elements.js";
import { startGauge } from "./gauge.js";

/**
 * What a program offers for a link that works.
 *
 * @typedef {object} App
 * @property {(url: string) => void} [choose]
 * @property {(url: string) => Promise<void>} [toStage]
 */

const { name = "", project = "" } = element("meeting-app", HTMLScriptElement).dataset;
const isAsking = document.getElementById("pasting") !== null;

/** @type {Record<string, () => Promise<App>>} */
const APPS = {
  async teams() {
    /** @type {typeof import("@microsoft/teams-js")} */
    const { app, pages } = Reflect.get(window, "microsoftTeams");
    await app.initialize();
    app.notifySuccess();
    return {
      // Teams has its own buttons to save a tab, and to share it to the stage.
      choose(contentUrl) {
        pages.config.registerOnSaveHandler((saving) =>
          pages.config.setConfig({ contentUrl, suggestedDisplayName: "Attention" }).then(
            () => saving.notifySuccess(),
            () => saving.notifyFailure(),
          ),
        );
        pages.config.setValidityState(true);
      },
    };
  },
  async meet() {
    /** @type {import("@googleworkspace/meet-addons/meet.addons").meet} */
    const { addon } = Reflect.get(window, "meet");
    const session = await addon.createAddonSession({ cloudProjectNumber: project });
    if (!isAsking) return {};
    const panel = await session.createSidePanelClient();
    return { toStage: (mainStageUrl) => panel.startActivity({ mainStageUrl }) };
  },
  zoom: async () => ({}),
};

/** @param {string} problem */
function complain(problem) {
  if (isAsking) showText(element("problem", HTMLElement), problem);
}

const app = APPS[name]().catch(() => {
  complain("This page could not reach the meeting program. Open it as an app in a meeting.");
  return /** @type {App} */ ({});
});

/** @type {{close: () => void} | null} */
let gauge = null;

/**
 * @param {string} link
 * @param {string} overlays how every overlay link begins
 */
async function show(link, overlays) {
  const [, token] =
    /^([\w-]+)\/?$/.exec(link.startsWith(overlays) ? link.slice(overlays.length) : "") ?? [];
  if (!token) return complain(`An overlay link begins with ${overlays}`);
  const url = `${overlays}${token}/?app=${name}`;
  const response = await fetch(new URL(url).pathname).catch(() => null);
  if (!response) return complain("The server could not be reached. Try again.");
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const card = page.querySelector("[data-gauge]");
  if (!card) return complain("That link does not work. It may have been replaced or revoked.");
  complain("");
  gauge?.close();
  element("pasting", HTMLElement).hidden = true;
  element("shown", HTMLElement).replaceChildren(card);
  gauge = startGauge(card);
  const { choose, toStage } = await app;
  choose?.(url);
  const button = element("to-stage", HTMLButtonElement);
  button.hidden = !toStage;
  button.onclick = () => toStage?.(url).catch(() => complain("The meeting did not allow that."));
}

if (isAsking) {
  const form = element("pasting", HTMLFormElement);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    show(element("overlay-link", HTMLInputElement).value.trim(), form.dataset.overlays ?? "");
  });
}

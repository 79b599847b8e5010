// A button that opens a small window above every other, where the browser can do that.

/**
 * @typedef {object} PictureInPicture
 * @property {Window | null} window
 * @property {(size: { width: number, height: number }) => Promise<Window>} requestWindow
 */

/** @type {PictureInPicture | undefined} */
const pictureInPicture = Reflect.get(window, "documentPictureInPicture");

/**
 * `fill` gets the new window, with this page's styles, and returns what to do when it closes.
 *
 * @param {HTMLButtonElement} button
 * @param {{title: string, closing: string, width: number, height: number}} about
 * @param {(floating: Window) => () => void} fill
 */
export function offerFloatingWindow(button, { title, closing, width, height }, fill) {
  const opening = button.textContent;
  button.hidden = !pictureInPicture;
  button.addEventListener("click", async () => {
    if (!pictureInPicture) return;
    if (pictureInPicture.window) return pictureInPicture.window.close();
    const floating = await pictureInPicture.requestWindow({ width, height });
    floating.document.documentElement.lang = document.documentElement.lang;
    floating.document.title = title;
    for (const { href } of document.styleSheets) {
      const link = Object.assign(document.createElement("link"), { rel: "stylesheet", href });
      floating.document.head.append(link);
    }
    const onClose = fill(floating);
    button.textContent = closing;
    button.toggleAttribute("data-keeps-page", true); // See in-place.js.
    floating.addEventListener("pagehide", () => {
      button.toggleAttribute("data-keeps-page", false);
      button.textContent = opening;
      onClose();
    });
  });
}

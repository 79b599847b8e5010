// A video or audio file, played from this computer in step with the session.

import { showText } from "../dom.js";
import { byId } from "./drawing.js";
import { startMatching } from "./recording-offset.js";

const [media, offset, picker] = ["media", "media-offset", "media-file"].map(byId);
const offsetKey = `media-offset:${location.pathname}`;
const offsetS = () => offset.valueAsNumber || 0;

/** Moves the file to a time in the session, or as near to it as the file reaches. */
export function seek(atS) {
  if (media.readyState) media.currentTime = Math.max(0, atS - offsetS());
}

/** Calls `moved` with the session's time as the file plays, and with null if it cannot. */
export function startPlayer(moved) {
  offset.value = offsetS() || (localStorage.getItem(offsetKey) ?? 0);
  if (byId("media-match")) startMatching();
  const report = () => moved(media.readyState ? media.currentTime + offsetS() : null);
  picker.addEventListener("change", () => {
    if (!picker.files.length) return;
    URL.revokeObjectURL(media.src);
    media.src = URL.createObjectURL(picker.files[0]);
  });
  offset.addEventListener("input", () => {
    localStorage.setItem(offsetKey, offsetS());
    report();
  });
  media.addEventListener("timeupdate", report);
  for (const type of ["loadedmetadata", "error"]) {
    media.addEventListener(type, () => {
      byId("player").hidden = Boolean(media.error);
      showText(byId("media-error"), media.error && "This browser cannot play that file. Try MP4, WebM, MP3 or WAV.");
      report();
    });
  }
}

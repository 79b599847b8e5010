// The headset check. It opens no connection to the server, so nothing is sent or stored.

import { element } from "../elements.js";
import { drawHead, giveAdvice } from "../join/head.js";
import { HeadsetControls } from "./controls.js";

const controls = new HeadsetControls(show);

function show() {
  const states = controls.channelStates();
  element("connect", HTMLElement).hidden = controls.connection !== null;
  element("check-signal", HTMLElement).hidden = !states;
  if (!states) return;
  drawHead(element("head", SVGElement), states);
  giveAdvice(element("signal-advice", HTMLElement), states);
}

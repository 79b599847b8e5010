// What this browser can connect, and what to tell someone whose browser cannot.

/**
 * @typedef {object} Support
 * @property {boolean} hasBluetooth
 * @property {boolean} hasSerial
 * @property {boolean} isPhone true for a tablet too, since neither can run the bridge
 * @property {string} advice empty when nothing is missing
 */

const BLUETOOTH = "A Muse needs Chrome or Edge, on Windows, macOS, ChromeOS or Android.";
const SERIAL = "A Cyton or a Unicorn needs Chrome, Edge or Firefox 151 or newer, on a computer.";

/**
 * @param {{ userAgent: string, maxTouchPoints: number, bluetooth?: object, serial?: object }} browser
 * @param {boolean} isSecure whether the page came over HTTPS or from this computer
 * @returns {Support}
 */
export function supportOf(browser, isSecure) {
  const { userAgent, maxTouchPoints } = browser;
  // An iPad calls itself a Macintosh.
  const isApple =
    /iPhone|iPad/.test(userAgent) || (/Macintosh/.test(userAgent) && maxTouchPoints > 1);
  const isPhone = isApple || /Android|Mobi/.test(userAgent);
  const [hasBluetooth, hasSerial] = [Boolean(browser.bluetooth), Boolean(browser.serial)];
  let advice = "";
  if (!isSecure && !hasBluetooth && !hasSerial) {
    advice =
      "Browsers connect a headset only to an address that begins with https. Please tell your administrator.";
  } else if (isApple && !hasBluetooth) {
    advice =
      "Safari and Chrome cannot connect a headset on an iPhone or iPad. Open your personal link in Chrome or Edge on a computer, or in Chrome on Android.";
  } else if (isPhone && !hasBluetooth) {
    advice =
      "This browser cannot connect a headset. Open your personal link in Chrome, which can connect a Muse on Android.";
  } else if (!hasBluetooth && !hasSerial) {
    advice = `This browser cannot connect a headset. ${BLUETOOTH} ${SERIAL}`;
  } else if (!hasBluetooth) {
    advice = `This browser cannot connect a Muse. ${BLUETOOTH}`;
  } else if (!hasSerial) {
    advice = SERIAL;
  }
  return { hasBluetooth, hasSerial, isPhone, advice };
}

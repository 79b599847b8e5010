import assert from "node:assert/strict";
import { test } from "node:test";
import { supportOf } from "../../../static/js/headsets/support.js";

const WINDOWS = { userAgent: "Mozilla/5.0 (Windows NT 10.0; Win64; x64)", maxTouchPoints: 10 };
const MAC = { userAgent: "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7)", maxTouchPoints: 0 };
const ANDROID = { userAgent: "Mozilla/5.0 (Linux; Android 10; K) Mobile", maxTouchPoints: 5 };
const IPHONE = {
  userAgent: "Mozilla/5.0 (iPhone; CPU iPhone OS 17_0 like Mac OS X)",
  maxTouchPoints: 5,
};

test("a browser with both APIs gets no advice, and a touch screen makes no phone", () => {
  const support = supportOf({ ...WINDOWS, bluetooth: {}, serial: {} }, true);

  assert.deepEqual(support, { hasBluetooth: true, hasSerial: true, isPhone: false, advice: "" });
});

test("a computer's browser is told which browsers have what it lacks", () => {
  assert.match(supportOf(MAC, true).advice, /Muse needs Chrome or Edge.*Cyton.*Firefox/);
  assert.match(supportOf({ ...MAC, serial: {} }, true).advice, /cannot connect a Muse/);
  assert.match(supportOf(WINDOWS, false).advice, /https/);
});

test("phones and tablets are known as such, and are sent to a browser that works", () => {
  for (const browser of [ANDROID, IPHONE, { ...MAC, maxTouchPoints: 5 }]) {
    const { isPhone, advice } = supportOf(browser, true);

    assert.ok(isPhone);
    assert.match(advice, /Chrome.* on Android/);
  }
});

// Keeps a busy machine's delays out of the times that a page measures.

// `performance.timeOrigin` is itself a reading of the system's clock, and can be this far off.
const SLACK_S = 0.05;

/**
 * Runs something while the page's clock stands at `ms`.
 *
 * @param {number} ms
 * @param {() => void} run
 */
export function atTime(ms, run) {
  const { now } = performance;
  performance.now = () => ms;
  try {
    run();
  } finally {
    performance.now = now;
  }
}

/**
 * Makes each ping take as long to the server as back, so that the page can find the server's clock
 * exactly. A pong whose time is outside its trip is wrong, and stays so.
 */
export function balanceRoundTrips() {
  const { set } = Object.getOwnPropertyDescriptor(WebSocket.prototype, "onmessage") ?? {};
  /** @param {(event: { data: string }) => void} take */
  const balanced = (take) => (/** @type {MessageEvent} */ event) => {
    const [pong, nowMs] = [JSON.parse(event.data), performance.now()];
    if (pong.type !== "pong") return take(event);
    const halfS = (nowMs / 1000 - pong.sent_s) / 2;
    const middleS = performance.timeOrigin / 1000 + pong.sent_s + halfS;
    if (Math.abs(pong.server_s - middleS) < halfS + SLACK_S) pong.server_s = middleS;
    atTime(nowMs, () => take({ data: JSON.stringify(pong) }));
  };
  Object.defineProperty(WebSocket.prototype, "onmessage", {
    set(take) {
      set?.call(this, take && balanced(take));
    },
  });
}

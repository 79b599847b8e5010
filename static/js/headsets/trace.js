// Draws the last seconds of each channel, smoothed enough that a blink stands out.

const SHOWN_S = 6;
// Averaging down to this rate also takes out most mains hum.
const DRAWN_RATE_HZ = 50;
const HIGH_PASS_HZ = 0.5;
const UV_PER_ROW = 200;
const LABEL_PX = 44;
const FRAME_MS = 50;
// Samples come in bursts. The drawing moves evenly, and stays at most this far behind them.
const MOST_BEHIND_S = 1.5;

export class Trace {
  #canvas;
  #step;
  #rateHz;
  /** @type {number[][]} */
  #group = [];
  /** @type {number[]} */
  #levelsUv;
  /** @type {number[][]} a row for each point */
  #points = [];
  #behind = 0;
  #drawnAtMs = 0;
  #isDrawing = false;

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {string[]} channels
   * @param {number} rateHz
   */
  constructor(canvas, channels, rateHz) {
    this.#canvas = canvas;
    this.channels = channels;
    this.#step = Math.max(1, Math.round(rateHz / DRAWN_RATE_HZ));
    this.#rateHz = rateHz / this.#step;
    this.#levelsUv = channels.map(() => Number.NaN);
  }

  /** @param {number[][]} samplesUv a row for each sample, with NaN where lost */
  add(samplesUv) {
    for (const row of samplesUv) {
      this.#group.push(row);
      if (this.#group.length === this.#step) this.#addPoint(this.#group.splice(0));
    }
    this.#behind = Math.min(this.#behind, MOST_BEHIND_S * this.#rateHz);
    const excess = this.#points.length - Math.ceil((SHOWN_S + MOST_BEHIND_S) * this.#rateHz);
    if (excess > 0) this.#points.splice(0, excess);
    if (!this.#isDrawing) {
      this.#isDrawing = true;
      this.#drawnAtMs = performance.now();
      requestAnimationFrame((nowMs) => this.#animate(nowMs));
    }
  }

  /** @param {number[][]} group */
  #addPoint(group) {
    const leak = (2 * Math.PI * HIGH_PASS_HZ) / this.#rateHz;
    const point = this.#levelsUv.map((oldUv, channel) => {
      const meanUv = group.reduce((sum, row) => sum + row[channel], 0) / group.length;
      const levelUv = Number.isNaN(oldUv) ? meanUv : oldUv;
      if (Number.isFinite(meanUv)) this.#levelsUv[channel] = levelUv + leak * (meanUv - levelUv);
      return meanUv - levelUv;
    });
    this.#points.push(point);
    this.#behind += 1;
  }

  /** @param {number} nowMs */
  #animate(nowMs) {
    const passedMs = nowMs - this.#drawnAtMs;
    if (passedMs >= FRAME_MS) {
      this.#drawnAtMs = nowMs;
      this.#behind = Math.max(0, this.#behind - (1.05 * passedMs * this.#rateHz) / 1000);
      if (this.#canvas.clientWidth) this.#draw();
    }
    this.#isDrawing = this.#behind > 0 && this.#canvas.clientWidth > 0;
    if (this.#isDrawing) requestAnimationFrame((laterMs) => this.#animate(laterMs));
  }

  #draw() {
    const canvas = this.#canvas;
    const pen = canvas.getContext("2d");
    if (!pen) return;
    const { clientWidth: width, clientHeight: height } = canvas;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    const style = getComputedStyle(canvas);
    pen.strokeStyle = style.getPropertyValue("--accent");
    pen.fillStyle = style.getPropertyValue("--muted");
    pen.font = `12px ${style.fontFamily}`;
    pen.textBaseline = "middle";
    pen.lineJoin = "round";
    pen.lineWidth = 1.3;

    const count = Math.round(SHOWN_S * this.#rateHz);
    const end = Math.max(0, this.#points.length - Math.round(this.#behind));
    const shown = this.#points.slice(Math.max(0, end - count), end);
    const rowPx = height / (this.channels.length + 0.5);
    for (const [channel, name] of this.channels.entries()) {
      const middle = rowPx * (channel + 0.75);
      pen.fillText(name, 8, middle, LABEL_PX - 10);
      pen.beginPath();
      let isJoined = false;
      for (const [i, point] of shown.entries()) {
        const x = width - ((shown.length - i) * (width - LABEL_PX)) / count;
        const y = middle - rowPx * Math.min(Math.max(point[channel] / UV_PER_ROW, -0.75), 0.75);
        if (isJoined) pen.lineTo(x, y);
        else pen.moveTo(x, y);
        isJoined = !Number.isNaN(y);
      }
      pen.stroke();
    }
  }
}

// Reads the power of an audio track, a few milliseconds at a time. No timer is involved, so it goes
// on in a hidden tab.

import { meanPower } from "./power.js";

/**
 * @typedef {object} Block
 * @property {number} stampS when the buffer that held it began, on the input's own clock
 * @property {number} [afterS] how far into that buffer it begins
 * @property {number} durationS
 * @property {number} power
 *
 * @typedef {(block: Block) => void} OnBlock
 *
 * @typedef {new (options: { track: MediaStreamTrack, maxBufferSize: number })
 *   => { readable: ReadableStream<AudioData> }} TrackProcessor
 */

const BLOCK_SAMPLES = 128;
// Buffers are 10 ms long, so the page may be busy for five seconds and lose nothing.
const QUEUED_BUFFERS = 500;

const { MediaStreamTrackProcessor } =
  /** @type {{ MediaStreamTrackProcessor?: TrackProcessor }} */ (globalThis);

export const canMeter = () => Boolean(MediaStreamTrackProcessor ?? globalThis.AudioWorkletNode);

/**
 * Calls `onBlock` until `signal` is aborted.
 *
 * Chromium queues a track's sound on its way into an AudioWorklet, for a time that it does not
 * report and that grows when the computer is busy. So there the track is read directly.
 *
 * @param {MediaStreamTrack} track
 * @param {OnBlock} onBlock
 * @param {AbortSignal} signal
 */
export async function meter(track, onBlock, signal) {
  if (MediaStreamTrackProcessor) {
    const { readable } = new MediaStreamTrackProcessor({ track, maxBufferSize: QUEUED_BUFFERS });
    const sink = new WritableStream({ write: (buffer) => split(buffer, onBlock) });
    // It fails when it is aborted. The page notices any other end by the lack of blocks.
    readable.pipeTo(sink, { signal }).catch(() => {});
  } else {
    await meterInWorklet(track, onBlock, signal);
  }
}

/**
 * @param {AudioData} buffer
 * @param {OnBlock} onBlock
 */
function split(buffer, onBlock) {
  const { numberOfChannels, numberOfFrames, sampleRate, timestamp } = buffer;
  const channels = Array.from({ length: numberOfChannels }, (_, planeIndex) => {
    const samples = new Float32Array(numberOfFrames);
    buffer.copyTo(samples, { planeIndex, format: "f32-planar" });
    return samples;
  });
  buffer.close();
  for (let at = 0; at < numberOfFrames; at += BLOCK_SAMPLES) {
    const part = channels.map((samples) => samples.subarray(at, at + BLOCK_SAMPLES));
    onBlock({
      stampS: timestamp / 1e6,
      afterS: at / sampleRate,
      durationS: part[0].length / sampleRate,
      power: meanPower(part),
    });
  }
}

/**
 * @param {MediaStreamTrack} track
 * @param {OnBlock} onBlock
 * @param {AbortSignal} signal
 */
async function meterInWorklet(track, onBlock, signal) {
  const context = new AudioContext();
  signal.addEventListener("abort", () => context.close());
  await context.audioWorklet.addModule(new URL("./worklet.js", import.meta.url));
  if (signal.aborted) return;
  const node = new AudioWorkletNode(context, "power-meter");
  node.port.onmessage = ({ data }) => signal.aborted || onBlock(data);
  // The node writes silence. Some browsers run only the nodes that lead to the output.
  context
    .createMediaStreamSource(new MediaStream([track]))
    .connect(node)
    .connect(context.destination);
  // After a reload, a browser may hold sound back until the page is clicked.
  addEventListener("click", () => context.resume(), { signal });
}

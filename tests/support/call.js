// One end of a WebRTC call, for calls.py. It plays what arrives, and keeps the power of what it
// says and of what it hears.

import { meter } from "../../static/js/speech/meters.js";

/** @type {Record<"said" | "heard", number[][]>} each block's Unix time, and its power */
export const powers = { said: [], heard: [] };

const connection = new RTCPeerConnection();
const speaker = new Audio();

/**
 * @param {MediaStreamTrack} track
 * @param {number[][]} blocks
 */
function record(track, blocks) {
  const originS = performance.timeOrigin / 1e3;
  meter(
    track,
    ({ stampS, afterS = 0, power }) => blocks.push([originS + stampS + afterS, power]),
    new AbortController().signal,
  );
}

/** @param {MediaStream} stream */
function send(stream) {
  const [track] = stream.getAudioTracks();
  record(track, powers.said);
  connection.addTrack(track, stream);
}

connection.addEventListener("track", ({ track, streams }) => {
  record(track, powers.heard);
  speaker.srcObject = streams[0];
  speaker.play();
});

/** Chromium plays its fake microphone anew for each page, so a console's own track is borrowed. */
export async function sendMicrophone() {
  if (opener) return send(new MediaStream([opener.tap.tracks[0].clone()]));
  // Echo cancellation would only waste processor time.
  const audio = { autoGainControl: false, echoCancellation: false, noiseSuppression: false };
  send(await navigator.mediaDevices.getUserMedia({ audio }));
}

/** @param {string} url of a sound file, which is repeated */
export async function sendFile(url) {
  const context = new AudioContext();
  const buffer = await context.decodeAudioData(await (await fetch(url)).arrayBuffer());
  const voice = new AudioBufferSourceNode(context, { buffer, loop: true });
  const destination = context.createMediaStreamDestination();
  voice.connect(destination);
  voice.start();
  send(destination.stream);
}

/**
 * Returns this end's offer, or its answer to `offer`, and the UDP port that it has on loopback.
 * The description names no address, so the only way to the other end is the one that `dial` gives.
 *
 * @param {RTCSessionDescriptionInit | null} offer
 */
export async function describe(offer) {
  if (offer) await connection.setRemoteDescription(offer);
  const port = new Promise((resolve) => {
    connection.addEventListener("icecandidate", ({ candidate }) => {
      if (candidate?.address === "127.0.0.1" && candidate.protocol === "udp") {
        resolve(candidate.port);
      }
    });
  });
  const description = await (offer ? connection.createAnswer() : connection.createOffer());
  await connection.setLocalDescription(description);
  return { description, port: await port };
}

/** @param {{ answer?: RTCSessionDescriptionInit, port: number }} other */
export async function dial({ answer, port }) {
  if (answer) await connection.setRemoteDescription(answer);
  const candidate = `candidate:1 1 udp 1 127.0.0.1 ${port} typ host`;
  await connection.addIceCandidate({ candidate, sdpMLineIndex: 0 });
}

export const isConnected = () => connection.connectionState === "connected";

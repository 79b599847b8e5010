// Runs before a page's own scripts, and copies what the microphone delivers. Each buffer keeps the
// time at which Chromium says that it was captured, on the computer's own clock. So it shares
// neither the page's estimate of latency nor its estimate of the server's clock.

(() => {
  const page = /** @type {any} */ (globalThis);
  const Processor = page.MediaStreamTrackProcessor;
  const getUserMedia = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
  /** @type {{ startS: number, rateHz: number, samples: Float32Array }[]} */
  const buffers = [];
  /** @type {MediaStreamTrack[]} */
  const tracks = [];

  const enumerateDevices = navigator.mediaDevices.enumerateDevices.bind(navigator.mediaDevices);
  /** @type {string | null} Chromium's fake devices cannot be removed, so these are hidden */
  let unplugged = null;
  /** @param {{ label: string }} device */
  const isGone = ({ label }) => unplugged !== null && label.startsWith(unplugged);

  navigator.mediaDevices.enumerateDevices = async () =>
    (await enumerateDevices()).filter((device) => !isGone(device));

  /** @param {AudioData} buffer */
  function write(buffer) {
    const samples = new Float32Array(buffer.numberOfFrames);
    buffer.copyTo(samples, { planeIndex: 0, format: "f32-planar" });
    const startS = performance.timeOrigin / 1e3 + buffer.timestamp / 1e6;
    buffers.push({ startS, rateHz: buffer.sampleRate, samples });
    buffer.close();
  }

  navigator.mediaDevices.getUserMedia = async (constraints) => {
    const stream = await getUserMedia(constraints);
    const [track] = stream.getAudioTracks();
    if (isGone(track)) {
      track.stop();
      throw new DOMException("It is unplugged.", "NotFoundError");
    }
    tracks.push(track);
    const { readable } = new Processor({ track, maxBufferSize: 1000 });
    readable.pipeTo(new WritableStream({ write }));
    return stream;
  };

  page.tap = {
    tracks,
    open: () => tracks.filter((track) => track.readyState === "live").map(({ label }) => label),
    /** @param {string | null} name how the names of the missing microphones begin */
    unplug(name) {
      unplugged = name;
      for (const track of tracks.filter(isGone)) track.dispatchEvent(new Event("ended"));
      navigator.mediaDevices.dispatchEvent(new Event("devicechange"));
    },
    /** The time in the middle of each millisecond of sound, and its power. */
    powers: () =>
      buffers.flatMap(({ startS, rateHz, samples }) => {
        const size = Math.floor(rateHz / 1000);
        return Array.from({ length: samples.length / size }, (_, index) => {
          const part = samples.subarray(index * size, (index + 1) * size);
          const power = part.reduce((sum, sample) => sum + sample ** 2, 0) / size;
          return [startS + ((index + 0.5) * size) / rateHz, power];
        });
      }),
  };
})();

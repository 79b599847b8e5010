// The one thing that is ever taken from the sound.

/**
 * Returns the mean of the squared samples, over all channels.
 *
 * @param {Float32Array[]} channels
 */
export function meanPower(channels) {
  let sum = 0;
  let count = 0;
  for (const samples of channels) {
    for (const sample of samples) sum += sample * sample;
    count += samples.length;
  }
  return sum / count;
}

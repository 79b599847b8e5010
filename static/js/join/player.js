// Plays tones on the audio clock, which keeps time in a hidden tab, and tells when they sounded.

import { hasBrokenClock, OutputClock } from "./audio-clock.js";

const VOLUME = 0.2;
const CHIME_VOLUME = 0.12;
const RAMP_S = 0.008;
// A tone that cannot start this far ahead is skipped, rather than played late.
const LEAST_LEAD_S = 0.03;

export class Player {
  #context = null;
  #output = null;
  #scheduled = new Map();

  /** `onHeard(id, onsetS)` gets each planned tone that was played, on the server's clock. */
  constructor(clock, onHeard, onChange, volume) {
    Object.assign(this, { clock, onHeard, onChange, volume });
  }

  /** Browsers allow sound only in answer to a click. */
  async turnOn() {
    this.#context ??= this.#open();
    await this.#context.resume();
  }

  #open() {
    const context = new AudioContext({ latencyHint: "playback" });
    this.#output = new OutputClock(context);
    context.onstatechange = () => {
      // The audio clock stands still while suspended, so whatever was scheduled would be late.
      this.cancel(() => true);
      this.onChange();
    };
    return context;
  }

  get context() {
    return this.#context;
  }

  get cannotTime() {
    return this.#context !== null && hasBrokenClock(this.#context);
  }

  get hasSound() {
    return this.#context?.state === "running" && !this.cannotTime;
  }

  /** Resolves once the output's delay is known, or after two seconds. */
  async warmUp() {
    await this.turnOn();
    for (let i = 0; i < 10; i++) {
      await new Promise((resolve) => setTimeout(resolve, 200));
      if (this.outputLatencyS !== null && this.#context.currentTime > 0.5) return;
    }
  }

  /** Null until the browser knows: it reads 0 for a moment after `resume()`. */
  get outputLatencyS() {
    return this.#audioToLocalS() === null ? null : (this.#context.outputLatency ?? 0);
  }

  /** Added to a time on the audio clock, this gives when it leaves the speaker. */
  #audioToLocalS() {
    return this.hasSound ? this.#output.toLocalS() : null;
  }

  /** Makes what is scheduled match the server's plan for the next few seconds. */
  follow(tones) {
    const planned = new Set(tones.map((tone) => tone.id));
    // The plan leaves out what was already due when it was made, and that must still finish.
    this.cancel((id, startS) => !planned.has(id) && startS > this.#context.currentTime + 0.25);
    const toLocalS = this.#audioToLocalS();
    if (toLocalS === null || !this.clock.isKnown) return;
    for (const tone of tones) {
      const startS = tone.at_s - this.clock.offsetS - toLocalS;
      if (this.#scheduled.has(tone.id) || startS < this.#context.currentTime + LEAST_LEAD_S) continue;
      const node = this.#sound(tone.pitch_hz, startS, tone.duration_s, tone.code === "cue");
      this.#scheduled.set(tone.id, { node, startS });
      node.onended = () => {
        this.#scheduled.delete(tone.id);
        const nowToLocalS = this.#audioToLocalS();
        if (nowToLocalS !== null) this.onHeard(tone.id, startS + nowToLocalS + this.clock.offsetS);
      };
    }
  }

  cancel(isUnwanted) {
    for (const [id, { node, startS }] of this.#scheduled) {
      if (!isUnwanted(id, startS)) continue;
      node.onended = null;
      node.disconnect();
      this.#scheduled.delete(id);
    }
  }

  /** Plays pitches that are not reported, and resolves when the last has ended. */
  async sample(pitchesHz, durationS) {
    await this.turnOn();
    const startS = this.#context.currentTime + 0.2;
    const nodes = pitchesHz.map((pitchHz, i) => this.#sound(pitchHz, startS + 0.7 * i, durationS));
    await new Promise((resolve) => (nodes.at(-1).onended = resolve));
  }

  #sound(pitchHz, startS, durationS, isChime = false) {
    const oscillator = new OscillatorNode(this.#context, { frequency: pitchHz });
    const envelope = new GainNode(this.#context, { gain: 0 });
    envelope.gain.setValueAtTime(0, startS).linearRampToValueAtTime(isChime ? CHIME_VOLUME : VOLUME, startS + RAMP_S);
    if (!isChime) envelope.gain.setValueAtTime(VOLUME, startS + durationS - RAMP_S);
    envelope.gain.linearRampToValueAtTime(0, startS + durationS);
    oscillator.connect(envelope).connect(this.volume.inputOf(this.#context));
    oscillator.start(startS);
    oscillator.stop(startS + durationS);
    return oscillator;
  }
}

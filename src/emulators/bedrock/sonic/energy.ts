/** The start or end of an utterance. Offsets count input audio. `text` is what a recogniser heard. */
export type Heard =
  { type: 'start'; offsetMs: number } | { type: 'end'; offsetMs: number; detectedMs: number; text?: string };

const WINDOW_MS = 20;
/** About -40 dBFS. */
const SPEECH_RMS = 300;
const MIN_SPEECH_MS = 60;
/** Captures of the service show 400 to 720 ms. */
const PAUSE_MS = 500;

/** Finds utterances by loudness alone, whatever the size of the chunks. */
export class EnergyDetector {
  speaking = false;
  readonly #windowSamples: number;
  #filled = 0;
  #energy = 0;
  #nowMs = 0;
  /** How long the sound has been at odds with `speaking`. */
  #contraryMs = 0;

  constructor(sampleRate: number) {
    this.#windowSamples = (sampleRate * WINDOW_MS) / 1000;
  }

  push(samples: Int16Array): Heard[] {
    const heard: Heard[] = [];
    for (let at = 0; at < samples.length;) {
      const end = Math.min(samples.length, at + this.#windowSamples - this.#filled);
      let energy = 0;
      this.#filled += end - at;
      for (; at < end; at++) energy += (samples[at] as number) * (samples[at] as number);
      this.#energy += energy;
      if (this.#filled === this.#windowSamples) this.#judgeWindow(heard);
    }
    return heard;
  }

  #judgeWindow(heard: Heard[]): void {
    const loud = this.#energy / this.#filled > SPEECH_RMS ** 2;
    this.#energy = this.#filled = 0;
    this.#nowMs += WINDOW_MS;
    this.#contraryMs = loud === this.speaking ? 0 : this.#contraryMs + WINDOW_MS;
    if (this.#contraryMs < (this.speaking ? PAUSE_MS : MIN_SPEECH_MS)) return;

    const offsetMs = this.#nowMs - this.#contraryMs;
    heard.push(loud ? { type: 'start', offsetMs } : { type: 'end', offsetMs, detectedMs: this.#nowMs });
    this.speaking = loud;
    this.#contraryMs = 0;
  }
}

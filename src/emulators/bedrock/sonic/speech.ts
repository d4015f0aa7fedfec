import type { Clock } from '../../../core/index.js';
import { CHUNK_MS, type Output } from './output.js';
import type { Timing } from './timing.js';

/** One spoken reply, from its speculative text to its final text. */
export class Speech {
  readonly #output: Output;
  readonly #clock: Clock;
  readonly #timing: Timing;
  readonly #text: string;
  readonly #durationMs: number;
  #startsAt = 0;
  #sentMs = 0;
  #audioId: string | undefined;
  #cancel: (() => void) | undefined;

  constructor(output: Output, pace: { clock: Clock; timing: Timing }, text: string, durationMs: number) {
    this.#output = output;
    this.#clock = pace.clock;
    this.#timing = pace.timing;
    this.#text = text;
    this.#durationMs = durationMs;
  }

  /** `onPlayed` is called after the final text, unless the reply is cut or stopped first. */
  start(onPlayed: () => void): void {
    this.#output.text(this.#text, { stage: 'SPECULATIVE' });
    this.#output.countText('output', this.#text);
    this.#startsAt = this.#clock.now() + this.#timing.voiceMs;
    this.#at(0, () => this.#sendAudio(onPlayed));
  }

  /** Ends the reply where playback has got to, and returns the words that were spoken. */
  cut(bargeIn: boolean): string {
    this.stop();
    if (this.#audioId) this.#output.endAudio(this.#audioId, 'PARTIAL_TURN');
    if (bargeIn) this.#output.marker();
    const played = Math.max(0, this.#clock.now() - this.#startsAt) / this.#durationMs;
    const wordEnd = `${this.#text} `.lastIndexOf(' ', played * this.#text.length);
    const spoken = this.#text.slice(0, Math.max(0, wordEnd));
    if (spoken) this.#output.text(spoken, { stopReason: 'PARTIAL_TURN' });
    this.#output.usage();
    return spoken;
  }

  stop(): void {
    this.#cancel?.();
  }

  #sendAudio(onPlayed: () => void): void {
    const { speed, plays } = this.#timing;
    this.#audioId ??= this.#output.startAudio();
    do {
      const chunkMs = Math.min(CHUNK_MS, this.#durationMs - this.#sentMs);
      this.#output.audio(this.#audioId, chunkMs);
      this.#sentMs += chunkMs;
    } while (this.#sentMs < this.#durationMs && this.#waitMs(this.#sentMs / speed) <= 0);
    if (this.#sentMs < this.#durationMs)
      return this.#at(this.#sentMs / speed, () => this.#sendAudio(onPlayed));

    this.#output.endAudio(this.#audioId, 'END_TURN');
    this.#audioId = undefined;
    this.#output.usage();
    this.#at(plays ? this.#durationMs : 0, () => {
      this.#output.text(this.#text);
      onPlayed();
    });
  }

  #waitMs(offsetMs: number): number {
    return this.#startsAt + offsetMs - this.#clock.now();
  }

  #at(offsetMs: number, action: () => void): void {
    const waitMs = this.#waitMs(offsetMs);
    if (waitMs > 0) this.#cancel = this.#clock.after(waitMs, action);
    else action();
  }
}

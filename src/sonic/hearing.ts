import type { Clock } from '../core/index.js';
import type { Emit } from './events.js';

/** The speech events are undocumented, so nothing waits on them for ever. */
const MAX_SPEECH_MS = 120_000;
/** A cough has a start and an end, and no transcript. */
const TRANSCRIPT_MS = 3000;
const REPLAY_MS = 15_000;

/** Follows the user's speech up to its transcript. Positions are on the tape. */
export class Hearing {
  readonly #clock: Clock;
  readonly #emit: Emit;
  #busyUntil = -Infinity;
  #speaking = false;
  #transcribed = false;
  /** Where the latest speech ended, and where the latest transcribed speech did. */
  #endedMs: number | undefined;
  #heardMs: number | undefined;
  /** What has been reported, so that replayed speech is not reported twice. */
  #reported = { speaking: false, endMs: -Infinity };

  constructor(clock: Clock, emit: Emit) {
    this.#clock = clock;
    this.#emit = emit;
  }

  /** Whether the user is speaking, or has spoken and the transcript is still to come. */
  get busy(): boolean {
    return this.#clock.now() < this.#busyUntil;
  }

  /** Where the transcribed speech ends, if the service has said. */
  get heardMs(): number | undefined {
    return this.#heardMs;
  }

  /** True unless this is replayed speech. */
  start(offsetMs: number): boolean {
    this.#speaking = true;
    this.#transcribed = false;
    this.#busyUntil = this.#clock.now() + MAX_SPEECH_MS;
    if (this.#reported.speaking || offsetMs < this.#reported.endMs) return false;
    this.#reported.speaking = true;
    this.#emit({ type: 'speech-start', offsetMs });
    return true;
  }

  end(offsetMs: number, detectedMs: number): void {
    this.#speaking = false;
    this.#endedMs = detectedMs;
    if (this.#transcribed) this.#heardMs = detectedMs;
    this.#busyUntil = this.#transcribed ? -Infinity : this.#clock.now() + TRANSCRIPT_MS;
    if (!this.#reported.speaking || offsetMs <= this.#reported.endMs) return;
    this.#reported = { speaking: false, endMs: offsetMs };
    this.#emit({ type: 'speech-end', offsetMs });
  }

  /** A transcript comes just after the end of its speech, or just before. */
  transcribed(): void {
    this.#transcribed = true;
    this.#heardMs = this.#endedMs;
    this.#endedMs = this.#speaking ? undefined : this.#endedMs;
    if (!this.#speaking) this.#busyUntil = -Infinity;
  }

  streamLost(): void {
    if (this.busy) this.#busyUntil = Infinity;
    this.#speaking = this.#transcribed = false;
    this.#endedMs = this.#heardMs = undefined;
  }

  streamBack(): void {
    if (this.busy) this.#busyUntil = this.#clock.now() + REPLAY_MS;
  }
}

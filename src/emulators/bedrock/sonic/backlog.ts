/** Past this much unheard audio the client is made to wait. */
const HOLD_MS = 1000;
/** What a job with no audio counts as, so that those are bounded too. */
const JOB_MS = 20;
/** More than a microphone's chunks pile up to. */
const BEHIND_MS = 300;
const SLOW_JOB_MS = 100;

interface Job {
  run: () => void | Promise<void>;
  audioMs: number;
}

/** Runs a stream's work in the order of its input, and holds the input back when that falls behind. */
export class Backlog {
  readonly #hold: (held: boolean) => void;
  readonly #onError: (error: unknown) => void;
  #jobs: Job[] = [];
  #sizeMs = 0;
  #peakMs = 0;
  /** The wall time at which the running job began. */
  #busySince: number | undefined;

  constructor(hold: (held: boolean) => void, onError: (error: unknown) => void) {
    this.#hold = hold;
    this.#onError = onError;
  }

  add(run: Job['run'], audioMs: number = JOB_MS): void {
    this.#jobs.push({ run, audioMs });
    this.#sizeMs += audioMs;
    this.#peakMs = Math.max(this.#peakMs, this.#sizeMs);
    if (this.#sizeMs > HOLD_MS) this.#hold(true);
    if (this.#busySince === undefined) this.#drain().catch(this.#onError);
  }

  /** Whether input has piled up since the last call, or a slow job is running now. */
  wasBehind(): boolean {
    const piledUp = this.#peakMs > BEHIND_MS;
    this.#peakMs = this.#sizeMs;
    return piledUp || performance.now() - (this.#busySince ?? Infinity) > SLOW_JOB_MS;
  }

  clear(): void {
    this.#jobs = [];
    this.#hold(false);
  }

  async #drain(): Promise<void> {
    for (let job = this.#jobs.shift(); job; job = this.#jobs.shift()) {
      this.#busySince = performance.now();
      await job.run();
      this.#sizeMs -= job.audioMs;
      if (this.#sizeMs <= HOLD_MS) this.#hold(false);
    }
    this.#busySince = undefined;
  }
}

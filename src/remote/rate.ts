/** Allows `count` frames in any `windowMs`. */
export class RateWindow {
  readonly #count: number;
  readonly #windowMs: number;
  /** A ring of the latest frames' times, in which `#next` is the oldest. */
  readonly #times: number[] = [];
  #next = 0;

  constructor(count: number, windowMs: number) {
    this.#count = Math.ceil(count);
    this.#windowMs = windowMs;
  }

  /** Counts a frame and returns 0, or returns how long it is until there is room for one. */
  take(now: number): number {
    const waitMs = (this.#times[this.#next] ?? -Infinity) + this.#windowMs - now;
    if (waitMs > 0) return waitMs;
    this.#times[this.#next] = now;
    this.#next = (this.#next + 1) % this.#count;
    return 0;
  }
}

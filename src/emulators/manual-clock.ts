import { setImmediate as nextTurn } from 'node:timers/promises';
import { checkRange, SonicHandError, type Clock } from '../core/index.js';

interface Timer {
  at: number;
  callback: () => void;
}

/** A clock that moves only when a test moves it. */
export class ManualClock implements Clock {
  #now = 0;
  /** Soonest first; timers due together keep the order in which they were set. */
  #timers: Timer[] = [];

  /** Milliseconds advanced so far. */
  now(): number {
    return this.#now;
  }

  /** Calls back once the clock has advanced by `delayMs`. Returns a function that cancels the call. */
  after(delayMs: number, callback: () => void): () => void {
    const timer = { at: this.#now + Math.max(0, delayMs), callback };
    this.#timers.splice(this.#timers.findLastIndex(({ at }) => at <= timer.at) + 1, 0, timer);
    return () => {
      this.#timers = this.#timers.filter((other) => other !== timer);
    };
  }

  /** How many timers are set. After a clean close there are none. */
  get pending(): number {
    return this.#timers.length;
  }

  /** Moves forward by `durationMs`, giving the event loop a turn after each timer that falls due. */
  async advance(durationMs: number): Promise<void> {
    const end = this.#now + checkRange('durationMs', durationMs, 0, Number.MAX_SAFE_INTEGER);
    await nextTurn();
    while (this.#timers[0] && this.#timers[0].at <= end) {
      const { at, callback } = this.#timers.shift() as Timer;
      this.#now = at;
      callback();
      await nextTurn();
    }
    this.#now = Math.max(this.#now, end);
  }

  /** Advances in steps of `stepMs` (default 10) until `work` settles, and settles as it does. */
  async runUntil<T>(work: PromiseLike<T>, stepMs = 10): Promise<T> {
    if (typeof work?.then !== 'function') {
      throw new SonicHandError('invalid_argument', 'runUntil takes a promise, such as session.finish().');
    }
    checkRange('stepMs', stepMs, 0.001, Number.MAX_SAFE_INTEGER);
    let settled = false;
    const settle = (): void => void (settled = true);
    work.then(settle, settle);
    await nextTurn();
    while (!settled) await this.advance(stepMs);
    return work;
  }
}

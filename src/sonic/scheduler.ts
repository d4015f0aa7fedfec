import { deferred, onAbort, type Clock, type Deferred } from '../core/index.js';

export interface SchedulerHooks {
  /** Does all that is due at `now`, and returns the times at which more may be. */
  advance(now: number): number[];
  /** An action or a step threw. */
  onError(error: unknown): void;
}

interface Waiter {
  readyAt(now: number): number;
  done: Deferred<void>;
}

/**
 * The conversation's one timer. Every command, model event, tool result and tick ends in the same step, which does
 * what is due, checks the waiters, and sets the timer for the next deadline.
 */
export class Scheduler {
  readonly #clock: Clock;
  readonly #hooks: SchedulerHooks;
  readonly #waiters = new Set<Waiter>();
  #timer: { at: number; cancel: () => void } | undefined;
  #closedWith: Error | undefined;

  constructor(clock: Clock, hooks: SchedulerHooks) {
    this.#clock = clock;
    this.#hooks = hooks;
  }

  /** Runs an action and then a step. It never throws. After `close`, only the action runs. */
  run(action?: (now: number) => void): void {
    try {
      action?.(this.#clock.now());
      if (!this.#closedWith) this.#step();
    } catch (error) {
      this.#hooks.onError(error);
    }
  }

  /** Once background work has ended, runs an action with its result, and then a step. */
  after<T>(work: Promise<T>, action?: (result: T, now: number) => void): void {
    work.then(
      (result) => this.run((now) => action?.(result, now)),
      (error: unknown) => this.#hooks.onError(error),
    );
  }

  /** Throws the error that the scheduler was closed with, if it was. */
  checkOpen(): void {
    if (this.#closedWith) throw this.#closedWith;
  }

  /** Has the waiters look again, after a change that matters only to them. */
  recheck(): void {
    if (this.#waiters.size > 0) this.run();
  }

  /**
   * Resolves at the time that `readyAt` gives, and rejects at `close`. The function is asked again at every step, and
   * must have no side effect. It gives Infinity while the wait depends on something other than time.
   */
  async until(readyAt: (now: number) => number, signal?: AbortSignal): Promise<void> {
    this.checkOpen();
    const waiter = { readyAt, done: deferred() };
    const stopListening = onAbort(signal, waiter.done.reject);
    this.#waiters.add(waiter);
    this.run();
    try {
      await waiter.done.promise;
    } finally {
      this.#waiters.delete(waiter);
      stopListening();
    }
  }

  /** Rejects every wait, except one for something that the last step has brought about. */
  close(error: Error): void {
    this.#closedWith = error;
    this.#timer?.cancel();
    for (const waiter of this.#waiters) {
      if (waiter.readyAt(this.#clock.now()) === -Infinity) waiter.done.resolve();
      else waiter.done.reject(error);
    }
  }

  #step(): void {
    const now = this.#clock.now();
    const deadlines = this.#hooks.advance(now);
    for (const waiter of this.#waiters) {
      const at = waiter.readyAt(now);
      if (at <= now) waiter.done.resolve();
      deadlines.push(at);
    }
    this.wakeAt(deadlines.reduce((soonest, at) => (at > now && at < soonest ? at : soonest), Infinity));
  }

  /** Makes sure of a step by this time. */
  wakeAt(next: number): void {
    // A timer that fires too soon costs one idle step, which is less than moving it at every event.
    if (this.#closedWith || next >= (this.#timer?.at ?? Infinity)) return;
    this.#timer?.cancel();
    const cancel = this.#clock.after(next - this.#clock.now(), () => {
      this.#timer = undefined;
      this.run();
    });
    this.#timer = { at: next, cancel };
  }
}

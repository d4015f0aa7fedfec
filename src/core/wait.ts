import type { Clock } from './clock.js';
import { abortError, SonicHandError, throwIfAborted } from './errors.js';

export interface Deferred<T> {
  readonly promise: Promise<T>;
  readonly resolve: (value: T) => void;
  readonly reject: (error: unknown) => void;
}

/** A promise that is settled from outside. Nobody has to observe it, which suits `closed`. */
export function deferred<T = void>(): Deferred<T> {
  let resolve!: Deferred<T>['resolve'];
  let reject!: Deferred<T>['reject'];
  const promise = new Promise<T>((...settlers) => ([resolve, reject] = settlers));
  promise.catch(() => {});
  return { promise, resolve, reject };
}

/** Callbacks share one listener for each signal, since Node prints a warning past ten. */
const waiting = new WeakMap<AbortSignal, Set<() => void>>();

function notify(this: AbortSignal): void {
  for (const callback of waiting.get(this) ?? []) callback();
  waiting.delete(this);
}

/** Calls back when the signal fires, or now if it has. Returns a function that stops listening. */
export function onAbort(signal: AbortSignal | undefined, callback: (error: Error) => void): () => void {
  if (!signal) return () => {};
  if (typeof signal.addEventListener !== 'function') {
    throw new SonicHandError('invalid_argument', 'signal must be an AbortSignal, such as controller.signal.');
  }
  const listener = (): void => callback(abortError(signal));
  if (signal.aborted) {
    listener();
    return () => {};
  }
  const listeners = waiting.get(signal) ?? new Set();
  waiting.set(signal, listeners.add(listener));
  signal.addEventListener('abort', notify, { once: true });
  return () => {
    listeners.delete(listener);
    if (listeners.size === 0) signal.removeEventListener('abort', notify);
  };
}

/** Settles as `work` does, unless the signal fires first. */
export function abortable<T>(work: PromiseLike<T>, signal: AbortSignal | undefined): Promise<T> {
  const { promise, resolve, reject } = deferred<T>();
  const stopListening = onAbort(signal, reject);
  work.then(resolve, reject);
  return promise.finally(stopListening);
}

/** Settles as `work` does, or rejects with `late()` after `timeoutMs`. */
export function withTimeout<T>(
  work: PromiseLike<T>,
  clock: Clock,
  timeoutMs: number,
  late: () => Error,
): Promise<T> {
  const { promise, resolve, reject } = deferred<T>();
  const cancel = clock.after(timeoutMs, () => reject(late()));
  work.then(resolve, reject);
  return promise.finally(cancel);
}

export interface Deadline {
  clock: Clock;
  timeoutMs: number;
  /** The message of the `timeout` error. */
  late: string;
  signal: AbortSignal | undefined;
}

/** Settles as `work` does, or rejects with `timeout` or `aborted` and fires the signal that `work` was given. */
export async function withDeadline<T>(
  work: (signal: AbortSignal) => Promise<T>,
  { clock, timeoutMs, late, signal }: Deadline,
): Promise<T> {
  throwIfAborted(signal);
  const stop = new AbortController();
  const stopListening = onAbort(signal, (error) => stop.abort(error));
  const cancel = clock.after(timeoutMs, () =>
    stop.abort(new SonicHandError('timeout', late, { retryable: true })),
  );
  try {
    return await abortable(Promise.resolve(work(stop.signal)), stop.signal);
  } catch (error) {
    throw stop.signal.aborted ? stop.signal.reason : error;
  } finally {
    cancel();
    stopListening();
  }
}

export function sleep(clock: Clock, delayMs: number, signal?: AbortSignal): Promise<void> {
  const { promise, resolve } = deferred();
  const cancel = clock.after(delayMs, resolve);
  return abortable(promise, signal).finally(cancel);
}

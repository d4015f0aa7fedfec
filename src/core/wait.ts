import type { Clock } from './clock.js';
import { abortError } from './errors.js';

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

/** Calls back when the signal fires, or now if it has. Returns a function that stops listening. */
export function onAbort(signal: AbortSignal | undefined, callback: (error: Error) => void): () => void {
  if (!signal) return () => {};
  const listener = (): void => callback(abortError(signal));
  if (signal.aborted) listener();
  else signal.addEventListener('abort', listener, { once: true });
  return () => signal.removeEventListener('abort', listener);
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

export function sleep(clock: Clock, delayMs: number, signal?: AbortSignal): Promise<void> {
  const { promise, resolve } = deferred();
  const cancel = clock.after(delayMs, resolve);
  return abortable(promise, signal).finally(cancel);
}

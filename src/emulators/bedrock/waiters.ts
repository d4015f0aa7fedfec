import { deferred, SonicHandError, systemClock, withTimeout } from '../../core/index.js';

/** Conditions that tests wait for. Their time limits are in wall time, as a test's clock may stand still. */
export class Waiters {
  readonly #checks = new Set<() => void>();
  #ended: string | undefined;

  until<T>(what: string, find: () => T | false | null | undefined, timeoutMs = 30_000): Promise<T> {
    const { promise, resolve, reject } = deferred<T>();
    const check = (): void => {
      try {
        const found = find();
        if (found) resolve(found);
        else if (this.#ended)
          reject(new SonicHandError('closed', `No use waiting for ${what}: ${this.#ended}`));
      } catch (error) {
        reject(error);
      }
    };
    this.#checks.add(check);
    check();
    const late = (): Error => new SonicHandError('timeout', `Waited ${timeoutMs} ms in vain for ${what}.`);
    return withTimeout(promise, systemClock, timeoutMs, late).finally(() => this.#checks.delete(check));
  }

  check(): void {
    for (const check of this.#checks) check();
  }

  /** Whatever is not true by now never will be, for this reason. */
  end(reason: string): void {
    this.#ended = reason;
    this.check();
  }
}

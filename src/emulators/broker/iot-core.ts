import { systemClock, type Clock } from '../../core/index.js';
import type { IotCoreOptions, IotCorePolicy } from './options.js';

/** What all connections to the emulated IoT Core share. */
export class IotCore {
  readonly options: IotCoreOptions;
  readonly clock: Clock;
  readonly refuse: (reason: string) => void;
  readonly #recent = new Map<string, number[]>();
  #sweptAt = -Infinity;

  constructor(options: IotCoreOptions, refuse: (reason: string) => void) {
    this.options = options;
    this.clock = options.clock ?? systemClock;
    this.refuse = refuse;
  }

  /** Why the policy forbids this, if it does. */
  forbids(action: keyof IotCorePolicy, resource: string): string | undefined {
    const { policy } = this.options;
    const allowed = !policy || policy[action]?.some((pattern) => toRegExp(pattern).test(resource));
    return allowed ? undefined : `the policy forbids ${action} on ${resource}`;
  }

  /** Counts one use of a quota, unless it has been used `limit` times in the last second. */
  withinRate(quota: string, limit: number): boolean {
    const now = this.clock.now();
    const isRecent = (time: number): boolean => time + 1000 > now;
    if (!isRecent(this.#sweptAt)) {
      for (const [name, times] of this.#recent) if (!times.some(isRecent)) this.#recent.delete(name);
      this.#sweptAt = now;
    }
    const times = this.#recent.get(quota)?.filter(isRecent) ?? [];
    if (times.length >= limit) return false;
    this.#recent.set(quota, [...times, now]);
    return true;
  }
}

function toRegExp(pattern: string): RegExp {
  const escaped = pattern.replace(/[\\^$.+()[\]{}|]/g, '\\$&');
  return new RegExp(`^${escaped.replaceAll('*', '.*').replaceAll('?', '.')}$`, 's');
}

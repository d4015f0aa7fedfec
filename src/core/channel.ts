import { SonicHandError } from './errors.js';
import { deferred, type Deferred } from './wait.js';

export interface ChannelOptions<T> {
  /** Names the stream in the overflow error, such as `events()`. */
  name: string;
  /** How much may wait unread: a count of items, or a sum of `sizeOf`. */
  limit: number;
  sizeOf?: (item: T) => number;
  /** Past the limit the reader gets what was buffered and then an error, unless this is set. */
  dropOldest?: boolean;
}

const DONE = { done: true, value: undefined } as const;

/** A bounded queue with one reader. Writing never waits, so a slow reader cannot stall the source. */
export class Channel<T> implements AsyncIterableIterator<T> {
  readonly #options: ChannelOptions<T>;
  readonly #onEnd: (() => void) | undefined;
  readonly #waiting: Deferred<IteratorResult<T>>[] = [];
  #items: T[] = [];
  #size = 0;
  #ended = false;
  #error: Error | undefined;

  /** `onEnd` is called once, when the channel stops taking items for any reason. */
  constructor(options: ChannelOptions<T>, onEnd?: () => void) {
    this.#options = options;
    this.#onEnd = onEnd;
  }

  /** How much waits unread, in the unit of `limit`. */
  get size(): number {
    return this.#size;
  }

  push(item: T): void {
    if (this.#ended) return;
    const waiter = this.#waiting.shift();
    if (waiter) return waiter.resolve({ done: false, value: item });

    const { name, limit, dropOldest } = this.#options;
    const size = this.#sizeOf(item);
    while (dropOldest && this.#items.length > 0 && this.#size + size > limit) this.#take();
    if (this.#size + size > limit) {
      const message = `The reader of ${name} fell too far behind. Read faster, or leave the loop to release it.`;
      return this.end(new SonicHandError('overflow', message));
    }
    this.#items.push(item);
    this.#size += size;
  }

  /** Drops what waits unread. */
  clear(): void {
    this.#items = [];
    this.#size = 0;
  }

  /** The reader gets what is buffered, then the end or the error. */
  end(error?: Error): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#error = error;
    for (const waiter of this.#waiting.splice(0)) this.next().then(waiter.resolve, waiter.reject);
    this.#onEnd?.();
  }

  next(): Promise<IteratorResult<T>> {
    if (this.#items.length > 0) return Promise.resolve({ done: false, value: this.#take() });
    if (this.#ended) {
      const error = this.#error;
      this.#error = undefined;
      return error ? Promise.reject(error) : Promise.resolve(DONE);
    }
    const waiter = deferred<IteratorResult<T>>();
    this.#waiting.push(waiter);
    return waiter.promise;
  }

  return(): Promise<IteratorResult<T>> {
    this.end();
    this.clear();
    this.#error = undefined;
    return Promise.resolve(DONE);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  #take(): T {
    const item = this.#items.shift() as T;
    this.#size = this.#items.length > 0 ? this.#size - this.#sizeOf(item) : 0;
    return item;
  }

  #sizeOf(item: T): number {
    return this.#options.sizeOf?.(item) ?? 1;
  }
}

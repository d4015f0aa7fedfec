import type { AudioChunk } from '../../audio/index.js';
import { deferred, type Clock } from '../../core/index.js';

/** With this many sentences unsigned, the input stops at the next pause in the speech. */
const HOLD_AT_PAUSE = 4;
/** With this many it stops wherever it is, since a noisy recording has no pauses. */
const HOLD_ANYWHERE = 64;
const PAUSE_MS = 400;
/** About -30 dBFS. */
const QUIET_LEVEL = 1000;

/** The sentences that were sent to the hand and are not signed yet. */
export class Backlog {
  /** When each was sent, oldest first. */
  readonly #ids = new Map<string, number>();
  readonly #clock: Clock;
  readonly #watch: () => () => void;
  #stopWatching = (): void => {};
  #shrunk = deferred();

  /** Calls `onStall` if sentences wait and the hand is not heard from for `stallMs`. */
  constructor(clock: Clock, stallMs: number, onStall: () => void) {
    this.#clock = clock;
    this.#watch = () => clock.after(stallMs, onStall);
  }

  get ids(): string[] {
    return [...this.#ids.keys()];
  }

  /** How long ago the sentence that the hand is at was said. */
  get lagMs(): number {
    const [oldest = this.#clock.now()] = this.#ids.values();
    return this.#clock.now() - oldest;
  }

  has(id: string): boolean {
    return this.#ids.has(id);
  }

  add(id: string): void {
    if (this.#ids.set(id, this.#clock.now()).size === 1) this.noteProgress();
  }

  remove(id: string): void {
    this.#ids.delete(id);
    this.noteProgress();
    this.#shrunk.resolve();
    this.#shrunk = deferred();
  }

  clear(): void {
    for (const id of this.#ids.keys()) this.remove(id);
  }

  noteProgress(): void {
    this.#stopWatching();
    if (this.#ids.size > 0) this.#stopWatching = this.#watch();
  }

  async fewerThan(count: number): Promise<void> {
    while (this.#ids.size >= count) await this.#shrunk.promise;
  }

  /** Passes audio on, and holds it back while the hand is behind. A stop within a word would cut the word in two. */
  async *holdBack(source: AsyncIterable<AudioChunk>): AsyncGenerator<AudioChunk> {
    let quietMs = 0;
    for await (const chunk of source) {
      quietMs = quietAfter(quietMs, chunk);
      yield chunk;
      await this.fewerThan(quietMs >= PAUSE_MS ? HOLD_AT_PAUSE : HOLD_ANYWHERE);
    }
  }
}

/** How long it has been quiet at the end of a chunk, given how long it had been at its start. */
function quietAfter(quietMs: number, { samples, sampleRate }: AudioChunk): number {
  const lastLoud = samples.findLastIndex((sample) => Math.abs(sample) > QUIET_LEVEL);
  return (lastLoud < 0 ? quietMs : 0) + ((samples.length - 1 - lastLoud) / sampleRate) * 1000;
}

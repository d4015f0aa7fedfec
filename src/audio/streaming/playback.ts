import { durationMs, type AudioChunk } from '../chunk.js';
import { Broadcast, type Clock } from '../../core/index.js';
import { SinkProgress } from './sink-progress.js';

/** How long before it is due a paced chunk is handed over, so that a sink does not run dry. */
const LEAD_MS = 120;
/** A sink cannot take back a chunk, so none is longer than this. */
const MAX_CHUNK_MS = 80;
/** How long a paced reader may go without asking for more before playback stops waiting for it. */
const READER_WAIT_MS = 3000;
const BUFFER_MS = 300_000;
const DONE = { done: true, value: undefined } as const;

interface Queued {
  chunk: AudioChunk;
  /** The position at which the chunk ends. */
  endMs: number;
  /** How many cuts came before it. A paced reader skips what a later cut has overtaken. */
  cuts: number;
}

/** How far a paced reader has got: what it was handed reaches the position `endMs`, at the time `endsAt`. */
interface Sink {
  endMs: number;
  endsAt: number;
}

/**
 * Hands the assistant's audio to readers, and knows how much would have been heard by now. A position counts the
 * milliseconds of audio queued before it.
 */
export class Playback {
  readonly #clock: Clock;
  readonly #sampleRate: number;
  readonly #discard: boolean;
  readonly #source = new Broadcast<Queued>({
    name: 'audio()',
    limit: BUFFER_MS,
    sizeOf: ({ chunk }) => durationMs(chunk),
    keepForFirst: true,
  });
  /** Ends the wait of each paced reader that holds a chunk. */
  readonly #waits = new Set<() => void>();
  /** The paced readers that have read since the last cut, by their queue. */
  readonly #sinks = new Map<object, Sink>();
  /** Set if the sink says what it has played. */
  #progress: SinkProgress | undefined;
  #cuts = 0;
  /** When the last sound ends if each is played as soon as it can be. */
  #endsAt = -Infinity;
  #queuedMs = 0;

  constructor(clock: Clock, sampleRate: number, discard: boolean) {
    this.#clock = clock;
    this.#sampleRate = sampleRate;
    this.#discard = discard;
  }

  /**
   * When the last sound ends. A reporting sink that runs late puts this off. So does a late paced reader, but only
   * by a few seconds at a time, since it may stop reading. Whoever waits for this time must look again then.
   */
  get endsAt(): number {
    return this.timeAt(this.#queuedMs);
  }

  /** The position at which the next audio will begin. */
  get queuedMs(): number {
    return this.#queuedMs;
  }

  /** The position that playback has reached. Audio that was cut or discarded counts as passed. */
  get playedMs(): number {
    const now = this.#clock.now();
    let playedMs = this.#queuedMs - Math.max(0, this.#endsAt - now);
    for (const { endMs, endsAt } of this.#sinks.values()) {
      if (now < endsAt + READER_WAIT_MS) playedMs = Math.min(playedMs, endMs + (now - endsAt));
    }
    return Math.min(playedMs, this.#progress?.positionAt(now) ?? Infinity);
  }

  /** The time by which playback has reached a position. It can move, as {@link endsAt} does. */
  timeAt(positionMs: number): number {
    let time = this.#endsAt - (this.#queuedMs - positionMs);
    for (const { endMs, endsAt } of this.#sinks.values()) {
      time = Math.max(time, endsAt + Math.min(positionMs - endMs, READER_WAIT_MS));
    }
    return Math.max(time, this.#progress?.timeAt(positionMs) ?? -Infinity);
  }

  /** From now on, audio has played only once `report` says so, or once reports have stopped coming. */
  awaitReports(): void {
    if (this.#discard) return;
    this.#progress ??= new SinkProgress();
  }

  /** The sink has played up to this position. */
  report(positionMs: number): void {
    this.#progress?.report(positionMs, this.#queuedMs, this.#clock.now());
  }

  push(samples: Int16Array): void {
    const sampleRate = this.#sampleRate;
    const startMs = this.#queuedMs;
    const lengthMs = durationMs({ samples, sampleRate });
    this.#queuedMs += lengthMs;
    if (this.#discard) return;
    this.#endsAt = Math.max(this.#endsAt, this.#clock.now()) + lengthMs;
    if (lengthMs > 0) this.#progress?.expectReport(this.#clock.now());
    const step = (sampleRate * MAX_CHUNK_MS) / 1000;
    for (let at = 0; at < samples.length; at += step) {
      const chunk = { samples: samples.subarray(at, at + step), sampleRate };
      const endMs = startMs + ((at + chunk.samples.length) * 1000) / sampleRate;
      this.#source.push({ chunk, endMs, cuts: this.#cuts });
    }
  }

  /** Drops what paced readers have not been handed yet. */
  cut(): void {
    const now = this.#clock.now();
    this.#cuts++;
    this.#progress?.skipTo(this.#queuedMs, Math.min(this.endsAt, now));
    this.#endsAt = Math.min(this.#endsAt, now);
    this.#sinks.clear();
    for (const wake of this.#waits) wake();
  }

  end(error?: Error): void {
    this.#source.end(error);
    this.cut();
  }

  read(paced: boolean): AsyncIterableIterator<AudioChunk> {
    const queue = this.#source.read();
    const sinks = this.#sinks;
    let released = false;
    let wake: (() => void) | undefined;

    const wait = (delayMs: number): Promise<void> =>
      new Promise((resolve) => {
        const end = (): void => {
          cancel();
          this.#waits.delete(end);
          resolve();
        };
        const cancel = this.#clock.after(delayMs, end);
        wake = end;
        this.#waits.add(end);
      });

    const next = async (): Promise<IteratorResult<AudioChunk>> => {
      for (let item = await queue.next(); !item.done; item = await queue.next()) {
        const { chunk, endMs, cuts } = item.value;
        if (!paced) return handOver(chunk);
        if (cuts !== this.#cuts || released) continue;
        const now = this.#clock.now();
        const startsAt = Math.max(sinks.get(queue)?.endsAt ?? now, now);
        sinks.set(queue, { endMs, endsAt: startsAt + durationMs(chunk) });
        if (startsAt - now > LEAD_MS) await wait(startsAt - now - LEAD_MS);
        if (cuts === this.#cuts && !released) return handOver(chunk);
      }
      return DONE;
    };

    // Not a generator: one that is waiting, or has not begun, would not let go on `return`.
    return {
      next,
      async return() {
        released = true;
        sinks.delete(queue);
        wake?.();
        await queue.return?.();
        return DONE;
      },
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }
}

/** Each reader gets a buffer of its own, since sinks often change it, or pass on `samples.buffer`. */
function handOver({ samples, sampleRate }: AudioChunk): IteratorResult<AudioChunk> {
  return { done: false, value: { samples: samples.slice(), sampleRate } };
}

import { deferred, onAbort, SonicHandError, type Clock, type Deferred } from '../../core/index.js';
import { checkAudio, isStream, type AudioInput, type AudioSource } from '../chunk.js';
import { toInt16 } from '../pcm.js';
import { FRAME_MS, Framer } from './framer.js';
import type { InputAudioBuffer } from './input-buffer.js';

/** After this long with no audio, silence is sent: the model needs it to end a turn, and to stay connected. */
const GAP_MS = 400;
/** How far a source may get ahead of the stream before it is made to wait. */
const MAX_UNREAD_MS = { paced: 60_000, live: 60_000, unpaced: 250 };
const MAX_WAITING_SOURCES = 10_000;

/** What `sendAudio` takes. */
export interface SendAudioOptions {
  /**
   * `false` sends a recording as fast as the service takes it. Default: never ahead of real time. A source
   * that fell behind catches up.
   */
  paced?: boolean;
  /**
   * Marks audio that already arrives at real time, as from a network. It is sent as it comes, so that a stall
   * leaves no lasting delay, and `finish` neither waits for its end nor puts silence into it. Default: false.
   */
  live?: boolean;
  /** Stops this source, and rejects with the error `aborted`. The session goes on. */
  signal?: AbortSignal;
}

interface Job {
  chunks: Iterator<AudioInput> | AsyncIterator<AudioInput>;
  /** A lone chunk is probably followed by the next of the same signal. */
  lone: boolean;
  mode: 'paced' | 'unpaced' | 'live';
  /** Whether it was made beforehand, and so can hold no echo of the reply. */
  recorded: boolean;
  done: Deferred<void>;
  stopped: boolean;
}

/** Puts the user's sources in the input buffer, one after another and at their own pace, with silence between. */
export class AudioInputPacer {
  /** Where in the input buffer, and when, the last audio from a source ended. */
  lastAudio = { endMs: 0, at: -Infinity, unpaced: false };

  readonly #clock: Clock;
  readonly #rate: number;
  readonly #buffer: InputAudioBuffer;
  readonly #muted: (recorded: boolean) => boolean;
  readonly #framer: Framer;
  readonly #jobs: Job[] = [];
  /** When the next frame would begin if its source ran at real time. */
  #dueAt = 0;
  #heldBackAt = -Infinity;
  #silenceDueAt = 0;
  #cancelSilence: (() => void) | undefined;
  /** Set while a frame waits for its time or for room. */
  #wake: (() => void) | undefined;

  constructor(clock: Clock, rate: number, buffer: InputAudioBuffer, muted: (recorded: boolean) => boolean) {
    this.#clock = clock;
    this.#rate = rate;
    this.#buffer = buffer;
    this.#muted = muted;
    this.#framer = new Framer(rate);
  }

  /**
   * Until when audio that already exists is expected to be waiting. A source that was held back is a recording; a
   * microphone is never ahead of real time, so it does not count.
   */
  get busyUntil(): number {
    const [job] = this.#jobs;
    if (!job || this.#jobs.every(({ mode }) => mode === 'live')) return -Infinity;
    if (this.#jobs.length > 1 || job.mode === 'unpaced') return Infinity;
    return (this.#wake ? this.#clock.now() : this.#heldBackAt) + GAP_MS * 2;
  }

  start(): void {
    this.#silenceDueAt = this.#clock.now() + GAP_MS;
    this.#fillSilence();
  }

  async send(
    source: AudioSource,
    { paced = true, live = false, signal }: SendAudioOptions,
    recorded = false,
  ): Promise<void> {
    if (this.#jobs.length >= MAX_WAITING_SOURCES) {
      throw new SonicHandError(
        'overflow',
        `${MAX_WAITING_SOURCES} calls of sendAudio are waiting. Await them.`,
      );
    }
    if (live && signal === undefined && !isStream(source) && this.#canWriteAtOnce)
      return this.#writeAtOnce(source);
    const pacing = paced ? 'paced' : 'unpaced';
    const job: Job = {
      ...iterate(source),
      mode: live ? 'live' : pacing,
      recorded,
      done: deferred(),
      stopped: false,
    };
    const stopListening = onAbort(signal, (error) => this.#stop(job, error));
    if (!job.stopped && this.#jobs.push(job) === 1) void this.#pump(job);
    await job.done.promise.finally(stopListening);
  }

  /** Sends silence at once, so that the last words of an unpaced source need not wait for real time. */
  pad(durationMs: number): void {
    this.#flush();
    for (let sent = 0; sent < durationMs; sent += FRAME_MS) this.#writeSilence();
  }

  close(error?: Error): void {
    this.#cancelSilence?.();
    for (const job of this.#jobs.toReversed()) this.#stop(job, error);
  }

  get #canWriteAtOnce(): boolean {
    return this.#jobs.length === 0 && this.#buffer.unreadMs < GAP_MS;
  }

  /** The short way for a live chunk with nothing to wait for, which is nearly every chunk of a voice server. */
  #writeAtOnce(chunk: AudioInput): void {
    this.#framer.push(checkAudio(chunk));
    for (let frame = this.#framer.take(true); frame; frame = this.#framer.take(true))
      this.#write(frame, false);
    this.#dueAt = this.lastAudio.at;
  }

  async #pump(job: Job): Promise<void> {
    const now = this.#clock.now();
    if (!job.lone || now - this.lastAudio.at > GAP_MS) this.#dueAt = Math.max(this.#dueAt, now);
    this.#heldBackAt = now;
    try {
      for (let ended = false; !ended;) {
        const next = await job.chunks.next();
        if (job.stopped) return;
        ended = next.done === true;
        if (!ended) this.#framer.push(checkAudio(next.value));
        else if (!job.lone) this.#framer.flush();
        for (let frame = this.#framer.take(ended); frame; frame = this.#framer.take(ended)) {
          for (let wait = this.#holdBack(job); wait; wait = this.#holdBack(job)) await wait;
          if (job.stopped) return;
          this.#write(frame, job.mode === 'unpaced');
          const frameMs = (frame.length * 1000) / this.#rate;
          this.#dueAt = job.mode === 'paced' ? this.#dueAt + frameMs : this.#clock.now();
        }
      }
      this.#leave(job);
      job.done.resolve();
    } catch (error) {
      if (job.stopped) return;
      this.#flush();
      job.done.reject(error);
      this.#stop(job, error);
    }
  }

  /** Something to wait for, if the next frame is early or the stream is behind. */
  #holdBack(job: Job): Promise<void> | undefined {
    const now = this.#clock.now();
    const early = job.mode === 'paced' && this.#dueAt > now;
    const full = this.#buffer.unreadMs >= MAX_UNREAD_MS[job.mode];
    if (job.stopped || !(early || full)) return undefined;
    this.#heldBackAt = now;
    return new Promise((resolve) => {
      const wake = (): void => {
        cancel?.();
        this.#wake = undefined;
        this.#buffer.onRead = undefined;
        resolve();
      };
      const cancel = early ? this.#clock.after(this.#dueAt - now, wake) : undefined;
      this.#wake = wake;
      if (!early) this.#buffer.onRead = wake;
    });
  }

  #stop(job: Job, error: unknown): void {
    if (job.stopped) return;
    job.stopped = true;
    if (job === this.#jobs[0]) {
      this.#framer.clear();
      this.#wake?.();
    }
    // Not awaited: a generator that is waiting for its next chunk answers only after that chunk.
    void (async () => job.chunks.return?.())().catch(() => {});
    this.#leave(job);
    if (error === undefined) job.done.resolve();
    else job.done.reject(error);
  }

  #leave(job: Job): void {
    const place = this.#jobs.indexOf(job);
    if (place >= 0) this.#jobs.splice(place, 1);
    if (place === 0 && this.#jobs[0]) void this.#pump(this.#jobs[0]);
  }

  #write(frame: Int16Array, unpaced: boolean): void {
    if (this.#muted(this.#jobs[0]?.recorded ?? false)) frame.fill(0);
    this.#buffer.write(frame);
    this.lastAudio = { endMs: this.#buffer.endMs, at: this.#clock.now(), unpaced };
    this.#silenceDueAt = this.lastAudio.at + GAP_MS;
  }

  #flush(): void {
    this.#framer.flush();
    for (let frame = this.#framer.take(true); frame; frame = this.#framer.take(true)) {
      this.#write(frame, this.lastAudio.unpaced);
    }
  }

  #writeSilence(): void {
    this.#buffer.write(new Int16Array((this.#rate * FRAME_MS) / 1000));
  }

  #fillSilence(): void {
    const now = this.#clock.now();
    // Nothing is missing while a frame waits its turn, or while the stream has yet to read what there is.
    if (this.#wake || this.#buffer.unreadMs > GAP_MS)
      this.#silenceDueAt = Math.max(this.#silenceDueAt, now + FRAME_MS);
    if (now >= this.#silenceDueAt) {
      const dueAt = Math.max(this.#silenceDueAt, now - GAP_MS);
      this.#flush();
      for (this.#silenceDueAt = dueAt; this.#silenceDueAt <= now; this.#silenceDueAt += FRAME_MS)
        this.#writeSilence();
    }
    this.#cancelSilence = this.#clock.after(this.#silenceDueAt - now, () => this.#fillSilence());
  }
}

function iterate(source: AudioSource): Pick<Job, 'chunks' | 'lone'> {
  if (isStream(source)) {
    const chunks =
      Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
    return { chunks, lone: false };
  }
  const { samples, sampleRate } = checkAudio(source);
  const copy = samples instanceof Float32Array ? samples.slice() : toInt16(samples);
  return { chunks: [{ samples: copy, sampleRate }].values(), lone: true };
}

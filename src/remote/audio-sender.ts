import {
  durationMs,
  InputAudioBuffer,
  AudioInputPacer,
  type AudioSource,
  type SendAudioOptions,
} from '../audio/index.js';
import { sleep, SonicHandError, type Clock } from '../core/index.js';
import type { ServerConnection } from './server-connection.js';
import { audioFields, QUESTION_PADDING_MS } from './messages.js';

const RATE = 16_000;
/** Audio waits for the network from here on. */
const BUSY_BYTES = 64_000;
/** A recording waits for the server's acknowledgement from here on. */
const MAX_UNCONFIRMED_BYTES = 256_000;
/** The size of a millisecond of audio in a message, as base64. */
const BYTES_PER_MS = 43;
/** How long the network may take nothing before the connection counts as broken. */
const STALLED_MS = 30_000;
/** A browser's WebSocket has no event for when it has room again. */
const POLL_MS = 25;
/** How much of the server's `audioAheadMs` is used. The rest is room for audio that the network bunches up. */
const SHARE_OF_AHEAD = 0.75;
/** Under a limit of fewer frames a second, live audio fits only if it is gathered into longer messages. */
const LOW_FRAME_LIMIT = 100;
/** With one more of the pacer's frames, this much audio still fits in a message. */
const MAX_GATHER_MS = 640;

/**
 * Sends the user's audio to the server. What the network or the server's limits have no room for stays in a buffer,
 * and the source waits.
 */
export class AudioSender {
  /** Whether silence is sent in place of the audio. */
  muted = false;
  readonly #connection: ServerConnection;
  readonly #clock: Clock;
  readonly #buffer: InputAudioBuffer;
  readonly #pacer: AudioInputPacer;
  #cancelRetry: (() => void) | undefined;
  #closed = false;
  /** When the audio sent so far would end at real time, which is how the server counts it. */
  #sentUntil = -Infinity;
  /** How many recordings are being read, and where in the buffer the last one ended. */
  readonly #recordings = { open: 0, endMs: 0 };

  constructor(connection: ServerConnection, clock: Clock) {
    this.#connection = connection;
    this.#clock = clock;
    this.#buffer = new InputAudioBuffer(clock, RATE, () => false);
    // Never started, so it sends no silence: the server's session adds that.
    this.#pacer = new AudioInputPacer(clock, RATE, this.#buffer, () => this.muted);
    this.#buffer.onWrite = () => this.#cancelRetry ?? this.#sendBuffered(clock.now());
  }

  /** Whether audio that already exists, unlike a microphone's, has yet to be sent. */
  get busy(): boolean {
    return this.#pacer.busyUntil > this.#clock.now() || this.#buffer.readMs < this.#recordings.endMs;
  }

  /** What is `recorded` survives a lost link. Other audio is dropped meanwhile, since it would arrive stale. */
  async send(source: AudioSource, options: SendAudioOptions, recorded: boolean): Promise<void> {
    if (!recorded) return this.#pacer.send(source, options);
    this.#recordings.open++;
    try {
      await this.#pacer.send(source, options);
    } finally {
      this.#recordings.open--;
      this.#recordings.endMs = this.#buffer.endMs;
    }
  }

  /** Sends all audio that already exists. Gives false if it was closed first. */
  async flush(): Promise<boolean> {
    await this.#until(() => !this.busy);
    if (!this.#closed) this.#pacer.pad(0);
    const { endMs } = this.#buffer;
    await this.#until(() => this.#buffer.readMs >= endMs);
    return !this.#closed;
  }

  /**
   * Sends the end of a question that has been read, without waiting for later sources. Resolves once the server
   * also has room for the silence that it adds.
   */
  async endQuestion(): Promise<void> {
    this.#recordings.open++;
    if (!this.#closed) this.#pacer.pad(0);
    this.#recordings.open--;
    const { endMs } = this.#buffer;
    this.#recordings.endMs = endMs;
    await this.#until(() => this.#buffer.readMs >= endMs);
    const roomAt = this.#sentUntil - Math.max(0, this.#aheadMs - QUESTION_PADDING_MS);
    this.#count(QUESTION_PADDING_MS);
    await this.#until(() => this.#clock.now() >= roomAt);
  }

  close(error?: Error): void {
    this.#closed = true;
    this.#cancelRetry?.();
    this.#pacer.close(error);
  }

  get #aheadMs(): number {
    return this.#connection.limits.audio_ahead_ms * SHARE_OF_AHEAD;
  }

  /** How much audio a message should hold, so that live audio takes at most half of the server's frames. */
  get #gatherMs(): number {
    const limit = this.#connection.limits.frames_per_second;
    return limit < LOW_FRAME_LIMIT ? Math.min(2000 / limit, MAX_GATHER_MS) : 0;
  }

  async #until(done: () => boolean): Promise<void> {
    while (!this.#closed && !done()) await sleep(this.#clock, POLL_MS);
  }

  #count(lengthMs: number): void {
    this.#sentUntil = Math.max(this.#sentUntil, this.#clock.now()) + lengthMs;
  }

  /** The audio of the next message, unless there is none or more should be gathered first. */
  #read(waitedMs: number): Int16Array | undefined {
    const buffer = this.#buffer;
    if (Math.max(buffer.unreadMs, waitedMs) < this.#gatherMs) return undefined;
    const endMs = buffer.readMs + this.#gatherMs;
    const frames: Int16Array[] = [];
    for (let frame = buffer.read(); frame; frame = buffer.read()) {
      frames.push(frame);
      if (buffer.readMs >= endMs) break;
    }
    return frames.length > 1 ? Int16Array.from(frames.flatMap((frame) => [...frame])) : frames[0];
  }

  #sendBuffered(lastSentAt: number): void {
    const connection = this.#connection;
    const now = this.#clock.now();
    this.#cancelRetry = undefined;
    // The attempt to resume has a limit of its own.
    if (connection.detached) lastSentAt = now;
    // Audio that the server has not confirmed may yet arrive all at once, as it does after a resume.
    const unconfirmedMs = Math.min(connection.unconfirmedBytes, MAX_UNCONFIRMED_BYTES) / BYTES_PER_MS;
    this.#sentUntil = Math.max(this.#sentUntil, now + unconfirmedMs);
    while (connection.backlogBytes < BUSY_BYTES && this.#sentUntil - now < this.#aheadMs) {
      const recorded = this.#recordings.open > 0 || this.#buffer.readMs < this.#recordings.endMs;
      if (recorded && connection.unconfirmedBytes >= MAX_UNCONFIRMED_BYTES) break;
      const samples = this.#read(now - lastSentAt);
      if (!samples) break;
      const chunk = { samples, sampleRate: RATE };
      this.#count(durationMs(chunk));
      connection.send({ type: 'bidi_audio_input', ...audioFields(chunk), ...(recorded && { recorded }) });
      lastSentAt = now;
    }
    this.#buffer.eraseUpTo(Infinity);
    if (this.#buffer.unreadMs === 0) return;
    this.#cancelRetry = this.#clock.after(POLL_MS, () => this.#sendBuffered(lastSentAt));
    if (now - lastSentAt < STALLED_MS) return;
    const message = `The voice server has taken no audio for ${STALLED_MS} ms. Connect again.`;
    connection.ended.resolve(new SonicHandError('connection', message, { retryable: true }));
  }
}

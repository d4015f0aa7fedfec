import type { AudioChunk, AudioSource } from '../audio/index.js';
import {
  abortable,
  checkRange,
  deferred,
  MAX_DELAY_MS,
  onAbort,
  sleep,
  SonicHandError,
  systemClock,
  throwIfAborted,
  withTimeout,
  type Clock,
  type Message,
} from '../core/index.js';
import {
  checkText,
  Tape,
  Uplink,
  type FinishOptions,
  type SendAudioOptions,
  type SessionEvent,
  type Usage,
} from '../sonic/index.js';
import { dial } from './dial.js';
import type { Downlink } from './downlink.js';
import { Line } from './line.js';
import { audioFields, fitsInFrame, MAX_SENT_BYTES, type ClientMessage } from './messages.js';
import type { RemoteSessionOptions } from './options.js';

const INPUT_RATE = 16_000;
/** Audio waits for the network from here on. */
const BUSY_BYTES = 64_000;
const MAX_BACKLOG_BYTES = 1_000_000;
/** How long the network may take nothing before the link counts as broken. */
const STALLED_MS = 30_000;
const POLL_MS = 25;

/**
 * A conversation through a `VoiceServer`, with the API of `NovaSonicSession`. It needs no AWS credentials.
 *
 * @example
 * ```ts
 * await using session = await RemoteSession.connect({ url: 'ws://127.0.0.1:8080/ws' });
 * await Promise.all([session.sendAudio(microphone()), speaker().play(session.audio())]);
 * ```
 */
export class RemoteSession implements AsyncIterable<SessionEvent>, AsyncDisposable {
  readonly #line: Line;
  readonly #downlink: Downlink;
  readonly #clock: Clock;
  readonly #tape = new Tape(INPUT_RATE, () => false);
  readonly #uplink: Uplink;
  readonly #closed = deferred();
  readonly #stopListening: () => void;
  #ending: { error: Error | undefined; done: Promise<void> } | undefined;
  #cancelRetry: (() => void) | undefined;
  #cancelEnd: (() => void) | undefined;

  private constructor(line: Line, downlink: Downlink, clock: Clock, signal: AbortSignal | undefined) {
    this.#line = line;
    this.#downlink = downlink;
    this.#clock = clock;
    // Never started, so it sends no silence: the server's session adds that.
    this.#uplink = new Uplink(clock, INPUT_RATE, this.#tape, () => false);
    this.#tape.onWrite = () => this.#cancelRetry ?? this.#sendTape(clock.now());
    this.#stopListening = onAbort(signal, (error) => queueMicrotask(() => void this.#end(error)));
    void line.ended.promise.then((error) => this.#hungUp(error));
  }

  /** Calls a voice server. It resolves once the model is listening. */
  static async connect(options: RemoteSessionOptions): Promise<RemoteSession> {
    const { url, token, signal, logger, clock = systemClock, connectTimeoutMs = 30_000 } = options ?? {};
    const deadline = clock.now() + checkRange('connectTimeoutMs', connectTimeoutMs, 1, MAX_DELAY_MS);
    const late = (): Error => {
      const message = `The voice server was not ready in ${connectTimeoutMs} ms. Try again, or raise connectTimeoutMs.`;
      return new SonicHandError('timeout', message, { retryable: true });
    };
    const inTime = <T>(work: Promise<T>): Promise<T> =>
      withTimeout(abortable(work, signal), clock, deadline - clock.now(), late);

    throwIfAborted(signal);
    const address = await inTime(Promise.resolve(typeof url === 'function' ? url() : url));
    const line = new Line(dial(address, token), clock, logger);
    try {
      const outcome = await inTime(Promise.race([line.started.promise, line.ended.promise]));
      if (!outcome) throw new SonicHandError('closed', 'The voice server hung up.', { retryable: true });
      if (outcome instanceof Error) throw outcome;
      return new RemoteSession(line, outcome, clock, signal);
    } catch (error) {
      await line.close();
      throw error;
    }
  }

  /** What has been said so far, as the server's session has it. */
  get history(): Message[] {
    return structuredClone(this.#downlink.history);
  }

  /** Tokens and cost so far. */
  get usage(): Usage {
    return structuredClone(this.#downlink.usage);
  }

  /** Resolves when the session has closed, and rejects if an error or a limit ended it. */
  get closed(): Promise<void> {
    return this.#closed.promise;
  }

  /**
   * Sends a chunk, or an iterable of chunks, at any sample rate. Calls take turns. Resolves when all is sent,
   * or on a clean close, which releases the source.
   */
  async sendAudio(source: AudioSource, options: SendAudioOptions = {}): Promise<void> {
    this.#checkOpen();
    await this.#uplink.send(source, options);
  }

  /** Sends a typed turn of up to 32 KB as JSON. It interrupts a reply. */
  async sendText(text: string): Promise<void> {
    this.#checkOpen();
    const { outbox } = this.#line;
    const message: ClientMessage = { type: 'bidi_text_input', text: checkText('text', text) };
    if (!fitsInFrame(message)) {
      throw new SonicHandError(
        'overflow',
        `A message is limited to ${MAX_SENT_BYTES} bytes. Send it in parts.`,
      );
    }
    if (outbox.backlogBytes > MAX_BACKLOG_BYTES) {
      throw new SonicHandError('overflow', 'Too much is waiting to be sent. Try later.', { retryable: true });
    }
    outbox.send(message);
    await outbox.emptied();
  }

  /** The reply's audio, at real time and cut at a barge-in. With `paced: false`, all of it as it arrives. */
  audio(options: { paced?: boolean } = {}): AsyncIterableIterator<AudioChunk> {
    return this.#downlink.playback.read(options.paced ?? true);
  }

  /** What happens from now on. The first reader also gets what has happened since `connect`. */
  events(): AsyncIterableIterator<SessionEvent> {
    return this.#downlink.events.read();
  }

  /** The same as {@link events}. */
  [Symbol.asyncIterator](): AsyncIterator<SessionEvent> {
    return this.events();
  }

  /**
   * Closes once all input is answered, tools are done and the reply has played. It does not wait for a live
   * source, such as a microphone, to end. Resolves to false if it had to close before that.
   */
  async finish({ timeoutMs = 60_000, signal }: FinishOptions = {}): Promise<boolean> {
    checkRange('timeoutMs', timeoutMs, 0, MAX_DELAY_MS);
    let cutShort = false;
    const stop = (): void => {
      cutShort = true;
      void this.close();
    };
    const cancels = [this.#clock.after(timeoutMs, stop), onAbort(signal, stop)];
    while (!this.#ending && (this.#uplink.busy || this.#cancelRetry)) await sleep(this.#clock, POLL_MS);
    if (!this.#ending) {
      this.#uplink.pad(0);
      this.#line.outbox.send({ type: 'sonic_hand_finish' });
    }
    await this.closed.finally(() => cancels.forEach((cancel) => cancel()));
    throwIfAborted(signal);
    return this.#line.complete && !cutShort;
  }

  /** Stops now: readers end, sources are released, and the server closes its session. */
  close(): Promise<void> {
    return this.#end();
  }

  /** The same as {@link close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** What the network has no room for stays on the tape, which makes the source wait. */
  #sendTape(lastSentAt: number): void {
    const { outbox, ended } = this.#line;
    const now = this.#clock.now();
    this.#cancelRetry = undefined;
    for (let samples; outbox.backlogBytes < BUSY_BYTES && (samples = this.#tape.read()); lastSentAt = now) {
      outbox.send({ type: 'bidi_audio_input', ...audioFields({ samples, sampleRate: INPUT_RATE }) });
    }
    this.#tape.eraseUpTo(Infinity);
    if (this.#tape.unreadMs === 0) return;
    this.#cancelRetry = this.#clock.after(POLL_MS, () => this.#sendTape(lastSentAt));
    if (now - lastSentAt < STALLED_MS) return;
    const message = `The voice server has taken no audio for ${STALLED_MS} ms. Connect again.`;
    ended.resolve(new SonicHandError('connection', message, { retryable: true }));
  }

  /** After a goodbye, its last words are still to be played. */
  #hungUp(error: Error | undefined): void {
    if (this.#ending) return;
    const leftMs = this.#downlink.playback.endsAt - this.#clock.now();
    if (error || leftMs <= 0) return void this.#end(error);
    this.#uplink.close();
    this.#cancelEnd = this.#clock.after(leftMs, () => void this.#end());
  }

  #checkOpen(): void {
    if (!this.#ending && !this.#cancelEnd) return;
    throw this.#ending?.error ?? new SonicHandError('closed', 'The session is closed.');
  }

  #end(error?: Error): Promise<void> {
    if (!this.#ending) {
      // Set first, since a source may call `close` as it is stopped.
      this.#ending = { error, done: this.#line.close() };
      for (const cancel of [this.#stopListening, this.#cancelRetry, this.#cancelEnd]) cancel?.();
      this.#uplink.close(error);
      this.#downlink.end(error);
      void this.#ending.done.then(() => (error ? this.#closed.reject(error) : this.#closed.resolve()));
    }
    return this.#ending.done;
  }
}

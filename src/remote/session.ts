import type { AudioChunk, AudioSource } from '../audio/index.js';
import {
  checkOptionNames,
  checkRange,
  deferred,
  MAX_DELAY_MS,
  onAbort,
  sleep,
  SonicHandError,
  systemClock,
  throwIfAborted,
  withDeadline,
  type Clock,
  type Message,
} from '../core/index.js';
import {
  checkText,
  type AskOptions,
  type AskResult,
  type FinishOptions,
  type SendAudioOptions,
  type SessionEnding,
  type SessionEvent,
  type SessionState,
  type Usage,
  type VoiceSession,
} from '../sonic/index.js';
import { AudioSender } from './audio-sender.js';
import { connect } from './connect.js';
import type { SessionMirror } from './session-mirror.js';
import type { ServerConnection } from './server-connection.js';
import { fitsInFrame, MAX_SENT_BYTES, type ClientMessage } from './messages.js';
import type { RemoteSessionOptions } from './options.js';
import { QuestionSender } from './question-sender.js';

const MAX_BACKLOG_BYTES = 1_000_000;

/** How a session ended. `complete`: all input was answered, and the answers have played. */
interface Ending {
  reason: SessionEnding;
  error?: Error;
  complete?: boolean;
}

/**
 * A conversation through a `VoiceServer`, with the API of `NovaSonicSession`. It needs no AWS credentials.
 *
 * `update`, `notify`, `approve` and the `memory-error` event stay on the server. A `guardrail` event's `error` has
 * the server's code, but not its text.
 *
 * An older client works with a newer server. An older server cannot resume or answer pings, so a silent loss is
 * noticed only once audio has backed up for 30 s. If it lacks `ask`, `interrupt` and `state`, they fail at once
 * with the code `rejected`.
 *
 * @example
 * ```ts
 * await using session = await RemoteSession.connect({ url: 'ws://127.0.0.1:8080/ws' });
 * await Promise.all([session.sendAudio(microphone()), speaker().play(session.audio())]);
 * ```
 */
export class RemoteSession implements VoiceSession {
  readonly #connection: ServerConnection;
  readonly #mirror: SessionMirror;
  readonly #clock: Clock;
  readonly #audio: AudioSender;
  readonly #questions: QuestionSender;
  readonly #closed = deferred();
  readonly #stopListening: () => void;
  #closing: (Ending & { done: Promise<void> }) | undefined;
  #finishing = false;
  /** Set once the server has hung up, while its last words play. */
  #lastWords: { ending: Ending; cancelWait: () => void } | undefined;

  private constructor(connection: ServerConnection, clock: Clock, signal: AbortSignal | undefined) {
    this.#connection = connection;
    this.#mirror = connection.mirror;
    this.#clock = clock;
    this.#audio = new AudioSender(connection, clock);
    this.#questions = new QuestionSender(connection, this.#audio);
    connection.onAnswer = (answer) => this.#questions.take(answer);
    this.#stopListening = onAbort(signal, (error) =>
      queueMicrotask(() => void this.#end({ reason: 'aborted', error })),
    );
    void connection.ended.promise.then((error) => this.#hungUp(error));
  }

  /** Connects to a voice server. Resolves once the model is listening. */
  static async connect(options: RemoteSessionOptions): Promise<RemoteSession> {
    const connection = await connect(options);
    return new RemoteSession(connection, options.clock ?? systemClock, options.signal);
  }

  /**
   * The `id` of the server's session, which names the call in the server's logs, traces and events. It changes
   * only at a `reconnect` event with the reason `restart`.
   */
  get id(): string {
    return this.#connection.id;
  }

  /**
   * Why the session ended, here or on the server. It is undefined while the session is open. An older server does
   * not say why it hung up, which gives `closed`.
   */
  get ending(): SessionEnding | undefined {
    return this.#closing?.reason;
  }

  /** What has been said so far, as the server's session has it. */
  get history(): Message[] {
    return structuredClone(this.#mirror.history);
  }

  /** Tokens and cost so far. */
  get usage(): Usage {
    return structuredClone(this.#mirror.usage);
  }

  /** What the agent is doing, as the server last said. Each change is also a `state` event. */
  get state(): SessionState {
    this.#checkServerHas('state');
    return this.#mirror.state;
  }

  /** Whether {@link mute} is on. */
  get muted(): boolean {
    return this.#audio.muted;
  }

  /** Resolves when the session has closed, and rejects if an error or a limit ended it. */
  get closed(): Promise<void> {
    return this.#closed.promise;
  }

  /**
   * Sends a chunk, or an iterable of chunks, at any sample rate. Concurrent calls are queued: each source is
   * sent after the one before it. Resolves when all is sent, or on a clean close, which releases the source.
   *
   * Unpaced audio slows to real time once it is three quarters of the server's `limits.audioAheadMs` ahead, which is
   * 90 s by default.
   */
  async sendAudio(source: AudioSource, options: SendAudioOptions = {}): Promise<void> {
    checkOptionNames('RemoteSession.sendAudio', options, 'paced live signal');
    this.#checkOpen();
    await this.#audio.send(source, options, options.paced === false && !options.live);
  }

  /**
   * Sends a typed turn, of up to 32 KB when encoded as JSON. It interrupts any reply in progress. While the link is
   * being replaced, or the server has yet to take a burst of earlier turns, it waits. If the turn is lost after all, `closed` rejects.
   */
  async sendText(text: string): Promise<void> {
    this.#checkOpen();
    const message: ClientMessage = { type: 'bidi_text_input', text: checkText('text', text) };
    this.#checkRoom(message);
    const { detached } = this.#connection;
    this.#connection.send(message);
    await this.#connection.flushed();
    // The wait also ends when the connection does.
    if (this.#closing?.error) throw this.#closing.error;
    if (detached) this.#checkOpen();
  }

  /**
   * Sends text or a recording as one turn, and resolves with the answer once it has played. Rejects if there is
   * none. Concurrent calls are queued: each is sent when the one before it has ended.
   */
  async ask(input: string | AudioSource, options: AskOptions = {}): Promise<AskResult> {
    checkOptionNames('RemoteSession.ask', options, 'paced timeoutMs signal');
    const { paced = false, timeoutMs = 120_000, signal } = options;
    checkRange('timeoutMs', timeoutMs, 1, MAX_DELAY_MS);
    this.#checkOpen();
    this.#checkServerHas('ask()');
    if (typeof input === 'string') {
      this.#checkRoom({
        type: 'sonic_hand_ask',
        id: Number.MAX_SAFE_INTEGER,
        text: checkText('text', input),
      });
    }
    const answer = async (stop: AbortSignal): Promise<AskResult> => {
      const result = await this.#questions.ask(input, paced, stop);
      // Playback here runs behind the server's by the network's delay.
      if (result.reason === 'complete') await this.#played(stop);
      return result;
    };
    const late = `The turn did not end within ${timeoutMs} ms. Raise timeoutMs.`;
    return withDeadline(answer, { clock: this.#clock, timeoutMs, late, signal });
  }

  /**
   * Stops the reply now, and drops the rest of it, with any audio that is on its way. A reply that the server has
   * protected plays on, whole, as soon as the server has said so.
   *
   * A protected reply is held for one round trip, which the speaker's 120 ms buffer covers on a fast link.
   */
  interrupt(): void {
    if (this.#closing) return;
    this.#checkServerHas('interrupt()');
    if (this.#lastWords) return void this.#end(this.#lastWords.ending);
    this.#mirror.playback.hold();
    this.#connection.send({ type: 'sonic_hand_interrupt' });
  }

  /**
   * Sends silence in place of the user's audio, until `mute(false)`. The source keeps running.
   *
   * Muting happens in the client, so the user's audio does not leave it.
   */
  mute(on = true): void {
    if (typeof on !== 'boolean') throw new SonicHandError('invalid_argument', 'mute takes true or false.');
    this.#audio.muted = on;
  }

  /**
   * Yields the reply's audio, paced at real time and cut off when the user interrupts. With `paced: false`,
   * yields all of the audio as it arrives.
   */
  audio(options: { paced?: boolean } = {}): AsyncIterableIterator<AudioChunk> {
    checkOptionNames('RemoteSession.audio', options, 'paced');
    return this.#mirror.playback.read(options.paced ?? true);
  }

  /** Yields the session's events from now on. The first reader also gets the events since `connect`. */
  events(): AsyncIterableIterator<SessionEvent> {
    return this.#mirror.events.read();
  }

  /** The same as {@link events}. */
  [Symbol.asyncIterator](): AsyncIterator<SessionEvent> {
    return this.events();
  }

  /**
   * Closes once all input is answered, tools are done and the reply has played. It does not wait for a live
   * source, such as a microphone, to end. Resolves to false if it had to close before that, or if any input was
   * lost. A goodbye or an idle hang-up that lost nothing gives true, whenever `finish` is called.
   */
  async finish(options: FinishOptions = {}): Promise<boolean> {
    checkOptionNames('RemoteSession.finish', options, 'timeoutMs signal');
    const { timeoutMs = 60_000, signal } = options;
    checkRange('timeoutMs', timeoutMs, 0, MAX_DELAY_MS);
    this.#finishing = true;
    const stop = (): void => void this.#end({ reason: 'finished' });
    const cancels = [this.#clock.after(timeoutMs, stop), onAbort(signal, stop)];
    await this.#questions.settled();
    if (await this.#audio.flush()) this.#connection.send({ type: 'sonic_hand_finish' });
    await this.closed.finally(() => cancels.forEach((cancel) => cancel()));
    throwIfAborted(signal);
    return this.#closing?.complete === true && !this.#questions.cutOff;
  }

  /**
   * Stops now: readers end, sources are released, and the server closes its session.
   *
   * If the link is down, the server ends the call after its `limits.resumeMs`.
   */
  close(): Promise<void> {
    return this.#end({ reason: 'closed' });
  }

  /** The same as {@link close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Resolves once the audio that has come so far has played. A late reader keeps putting that off. */
  async #played(signal: AbortSignal): Promise<void> {
    const { playback } = this.#mirror;
    const { queuedMs } = playback;
    const leftMs = (): number => playback.timeAt(queuedMs) - this.#clock.now();
    while (leftMs() > 0) await sleep(this.#clock, leftMs(), signal);
  }

  #hungUp(error: Error | undefined): void {
    if (this.#closing) return;
    if (error) return void this.#end({ reason: 'error', error });
    const { outcome } = this.#connection;
    const reason = outcome?.ending ?? (this.#finishing ? 'finished' : 'closed');
    // `finish` has already waited for the audio that came before it.
    const audioLost = reason !== 'finished' && this.#audio.busy;
    this.#endOncePlayed({ reason, complete: outcome?.complete === true && !audioLost });
    this.#questions.close();
    this.#audio.close();
  }

  /** After a goodbye, its last words are still to be played. A late reader keeps putting their end off. */
  #endOncePlayed(ending: Ending): void {
    const leftMs = this.#mirror.playback.endsAt - this.#clock.now();
    if (leftMs <= 0) return void this.#end(ending);
    this.#lastWords = { ending, cancelWait: this.#clock.after(leftMs, () => this.#endOncePlayed(ending)) };
  }

  #checkRoom(message: ClientMessage): void {
    if (!fitsInFrame(message)) {
      throw new SonicHandError(
        'overflow',
        `A message is limited to ${MAX_SENT_BYTES} bytes. Send it in parts.`,
      );
    }
    if (Math.max(this.#connection.backlogBytes, this.#connection.unconfirmedBytes) > MAX_BACKLOG_BYTES) {
      throw new SonicHandError('overflow', 'Too much is waiting to be sent. Try later.', { retryable: true });
    }
  }

  #checkServerHas(member: string): void {
    if (this.#connection.version >= 2) return;
    throw new SonicHandError(
      'rejected',
      `This voice server is too old for ${member}. Update sonic-hand on the server.`,
    );
  }

  #checkOpen(): void {
    if (!this.#closing && !this.#lastWords) return;
    throw this.#closing?.error ?? new SonicHandError('closed', 'The session is closed.');
  }

  #end(ending: Ending): Promise<void> {
    if (!this.#closing) {
      const { error } = ending;
      // Set first, since a source may call `close` as it is stopped.
      this.#closing = { ...ending, done: this.#connection.close() };
      this.#stopListening();
      this.#lastWords?.cancelWait();
      this.#questions.close(error);
      this.#audio.close(error);
      this.#mirror.end(error);
      void this.#closing.done.then(() => (error ? this.#closed.reject(error) : this.#closed.resolve()));
    }
    return this.#closing.done;
  }
}

import { AudioInputPacer, type AudioChunk, type AudioSource, type SendAudioOptions } from '../audio/index.js';
import {
  checkOptionNames,
  abortable,
  Broadcast,
  checkRange,
  deferred,
  MAX_DELAY_MS,
  onAbort,
  randomId,
  SonicHandError,
  throwIfAborted,
  utf8Length,
  withDeadline,
  type Message,
} from '../core/index.js';
import { ConversationMemory, type MemoryOption } from '../memory/index.js';
import type { OptionsWithContext } from '../tools/index.js';
import { QuestionQueue, type AskResult } from './ask.js';
import { checkText, fixedOptionsCheck, readAgentConfig, readSettings, type Settings } from './config.js';
import { SetupSuspects } from './connection/setup-suspects.js';
import { StreamSupervisor } from './connection/supervisor.js';
import { UpdateQueue } from './connection/update-queue.js';
import { Conversation } from './conversation/conversation.js';
import { ASK_MS, END_OF_TURN_MS, FINISH_MS } from './conversation/timeouts.js';
import { Turn } from './conversation/turn.js';
import { Driver } from './driver.js';
import type { Emit, SessionEvent, SessionState } from './events.js';
import type { AskOptions, FinishOptions, NotifyOptions, SessionOptions, SessionUpdate } from './options.js';
import { registerParts } from './internals.js';
import { unexpectedError } from './protocol/errors.js';
import { MAX_TEXT_BYTES } from './protocol/input-events.js';
import { Scheduler } from './scheduler.js';
import { Tracer } from './telemetry/tracing.js';
import { UsageTracker, type Usage } from './telemetry/usage.js';
import type { SessionEnding, VoiceSession } from './voice-session.js';

/** How a session ended. `complete`: it waited for all input, and every turn got its answer. */
interface Ending {
  reason: SessionEnding;
  error?: SonicHandError;
  complete?: boolean;
}

const MAX_UNREAD_EVENTS = 10_000;
/** Only TypeScript keeps a constructor private, and a session made with `new` would never connect. */
const CONNECTING = Symbol();

/**
 * A spoken conversation with Nova Sonic. It outlives the service's eight-minute streams and their transient
 * errors, runs tools, and stops its audio when the user cuts in.
 *
 * @example
 * ```ts
 * await using session = await NovaSonicSession.connect({ system: 'Be brief.', tools: [weather] });
 * await Promise.all([session.sendAudio(microphone()), speaker().play(session.audio())]);
 * ```
 */
export class NovaSonicSession<Context = unknown> implements VoiceSession {
  /** Names the call in logs, traces and the voice server's events. */
  readonly id: string = randomId();
  readonly #settings: Settings;
  readonly #events = new Broadcast<SessionEvent>({
    name: 'events()',
    limit: MAX_UNREAD_EVENTS,
    keepForFirst: true,
  });
  readonly #tracer: Tracer;
  readonly #usage: UsageTracker;
  readonly #scheduler: Scheduler;
  readonly #conversation: Conversation;
  readonly #updates: UpdateQueue;
  readonly #suspects: SetupSuspects;
  readonly #supervisor: StreamSupervisor;
  readonly #pacer: AudioInputPacer;
  readonly #questions: QuestionQueue;
  readonly #driver: Driver;
  readonly #checkFixed: (changes: object) => void;
  readonly #closed = deferred();
  #memory: ConversationMemory | undefined;
  #muted = false;
  #ending: Ending | undefined;
  /** The first error, which may have come from a user's hook while the session was closing. */
  #thrown: SonicHandError | undefined;

  readonly #emit: Emit = (event) => {
    this.#events.push(event);
    this.#tracer.observe(event);
  };

  private constructor(options: SessionOptions, key: symbol) {
    if (key !== CONNECTING) {
      throw new SonicHandError(
        'invalid_argument',
        'Open a session with await NovaSonicSession.connect(options).',
      );
    }
    const settings = readSettings(options);
    const { clock, inputSampleRate, echoTailMs } = settings;
    const tracer = new Tracer(options.traceContent ?? false);
    const usage = new UsageTracker(options.prices);
    const emit = this.#emit;
    const scheduler = new Scheduler(clock, {
      advance: (now) => this.#advance(now),
      onError: (error) => this.#fail(error),
    });
    const updates = new UpdateQueue(readAgentConfig(options), settings, scheduler);
    const conversation = new Conversation(settings, options.history, usage);
    const driver = new Driver(conversation, options, settings, {
      scheduler,
      tracer,
      emit,
      handOff: (changes) => this.#update(changes, true),
      replaceStream: (problem) => this.#supervisor.replace(problem),
      hangUp: (reason) => this.#hangUp(reason),
      save: (messages) => this.#memory?.save(messages),
      onError: (error) => this.#fail(error),
    });
    const muted = (recorded: boolean): boolean =>
      this.#muted ||
      conversation.turns.uninterruptible !== undefined ||
      (!recorded && echoTailMs !== undefined && clock.now() < conversation.playback.endsAt + echoTailMs);
    const pacer = new AudioInputPacer(clock, inputSampleRate, conversation.inputAudio, muted);

    registerParts(this, { playback: conversation.playback, scheduler, driver });
    this.#settings = settings;
    this.#checkFixed = fixedOptionsCheck(options);
    this.#tracer = tracer;
    this.#usage = usage;
    this.#scheduler = scheduler;
    this.#updates = updates;
    this.#conversation = conversation;
    this.#driver = driver;
    this.#pacer = pacer;
    const parts = { conversation, driver, scheduler };
    const suspects = new SetupSuspects(settings, conversation, updates);
    this.#suspects = suspects;
    this.#supervisor = new StreamSupervisor(options, settings, { ...parts, updates, suspects, usage, emit });
    this.#questions = new QuestionQueue({ ...parts, clock, pacer });
  }

  /** Opens a session. It resolves once the model is listening. */
  static async connect<Context = unknown>(
    ...[given]: OptionsWithContext<SessionOptions<Context>, Context>
  ): Promise<NovaSonicSession<Context>> {
    const options = (given ?? {}) as SessionOptions;
    throwIfAborted(options.signal);
    const session = new NovaSonicSession<Context>(options, CONNECTING);
    await session.#tracer.start(session.#settings.model);
    const stopListening = onAbort(
      options.signal,
      (error) => void session.#end({ reason: 'aborted', error: unexpectedError(error) }),
    );
    session.closed.then(stopListening, stopListening);
    await session.#open(options).catch((error: unknown) => session.#fail(error));
    session.#scheduler.run();
    if (session.#ending) await session.closed;
    session.#pacer.start();
    return session;
  }

  /**
   * The words of the user and the assistant so far, ready to pass to `connect`. The newest 200 KB is kept.
   *
   * Neighbouring messages of one role are joined. After a barge-in only the words that played are kept,
   * judged from the share of the sentence's audio, unless the service's final text is already shorter than
   * its plan. If no final text comes within 8 s of the audio, or 3 s of its playback, the planned words stand
   * in.
   */
  get history(): Message[] {
    return this.#conversation.history.messages;
  }

  /** Tokens and cost so far, over all streams. */
  get usage(): Usage {
    return this.#usage.total;
  }

  /** What the agent is doing now. Each change is also a `state` event. */
  get state(): SessionState {
    return this.#conversation.state;
  }

  /** Why the session ended. It is undefined while the session is open. */
  get ending(): SessionEnding | undefined {
    return this.#ending?.reason;
  }

  /** Whether {@link mute} is on. */
  get muted(): boolean {
    return this.#muted;
  }

  /** Resolves when the session has closed, and rejects if an error ended it. */
  get closed(): Promise<void> {
    return this.#closed.promise;
  }

  /**
   * Sends a chunk, or an iterable of chunks, at any sample rate. Concurrent calls are queued: each source is sent
   * after the one before it. After 400 ms with no audio the session sends silence. Resolves when all is sent, or
   * on a clean close, which releases the source.
   */
  async sendAudio(source: AudioSource, options: SendAudioOptions = {}): Promise<void> {
    checkOptionNames('NovaSonicSession.sendAudio', options, 'paced live signal');
    this.#scheduler.checkOpen();
    await this.#pacer.send(source, options).finally(() => this.#scheduler.recheck());
  }

  /**
   * Sends a typed turn of up to 50 KB, which interrupts any reply. If an earlier input has no reply yet, the text
   * waits for that reply to begin, which is then dropped unless the two were sent together. Resolves once the turn is queued; use
   * {@link ask} to wait for its answer.
   */
  async sendText(text: string): Promise<void> {
    this.#checkText(text);
    this.#conversation.checkRoom('turn');
    this.#driver.dispatch({ type: 'text', text, turn: new Turn('typed', this.#settings.clock.now()) });
    return Promise.resolve(this.#scheduler.checkOpen());
  }

  /**
   * Sends text or a recording as one turn, and resolves with the answer once it has played. Rejects if there is
   * none. Concurrent calls are queued: each is sent when the one before it has ended.
   *
   * @example
   * ```ts
   * const { text, toolCalls } = await session.ask('What is my balance?');
   * ```
   */
  async ask(input: string | AudioSource, options: AskOptions = {}): Promise<AskResult> {
    checkOptionNames('NovaSonicSession.ask', options, 'paced timeoutMs signal');
    const { paced = false, timeoutMs = ASK_MS, signal } = options;
    checkRange('timeoutMs', timeoutMs, 1, MAX_DELAY_MS);
    if (typeof input === 'string') this.#checkText(input);
    const late = `The turn did not end within ${timeoutMs} ms. Raise timeoutMs.`;
    const deadline = { clock: this.#settings.clock, timeoutMs, late, signal };
    return withDeadline((stop) => this.#questions.ask(input, paced, stop), deadline);
  }

  /**
   * Tells the model something that the user did not say, such as "The timer has ended; tell the user". Resolves
   * once the notice is queued. It then waits up to 30 s for a pause, and until then `signal` withdraws it. Later
   * streams are told it too, but it stays out of transcripts and `history`.
   */
  async notify(text: string, options: NotifyOptions = {}): Promise<void> {
    checkOptionNames('NovaSonicSession.notify', options, 'interruptible signal');
    this.#checkText(text);
    throwIfAborted(options.signal);
    if (this.#updates.config.toolChoice !== 'auto') {
      const message = "notify needs toolChoice 'auto': the model would pass it to a tool.";
      throw new SonicHandError('invalid_argument', message);
    }
    this.#conversation.checkRoom('notice');
    this.#driver.dispatch({ type: 'notice', text, options });
    return Promise.resolve(this.#scheduler.checkOpen());
  }

  /**
   * Stops the reply now, and drops the rest of it, or all of one that has not begun. History keeps what was
   * heard. Running tools go on, but the agent says nothing more until it gets new input. A typed turn that
   * is still waiting is not sent. Nova Sonic cannot cancel a reply, so until the next stream
   * the model may believe that it finished.
   */
  interrupt(): void {
    if (!this.#ending) this.#driver.dispatch({ type: 'interrupt' });
  }

  /** Sends the model silence in place of the user's audio, until `mute(false)`. The source keeps running. */
  mute(on = true): void {
    if (typeof on !== 'boolean') throw new SonicHandError('invalid_argument', 'mute takes true or false.');
    this.#muted = on;
  }

  /**
   * The reply's audio, at real time and cut at a barge-in. With `paced: false`, all of it as it arrives.
   * Paced chunks last at most 80 ms, and come 120 ms before they are due. The first reader also gets what has
   * arrived since `connect`. A reader that falls five minutes behind throws `overflow`.
   */
  audio(options: { paced?: boolean } = {}): AsyncIterableIterator<AudioChunk> {
    checkOptionNames('NovaSonicSession.audio', options, 'paced');
    return this.#conversation.playback.read(options.paced ?? true);
  }

  /**
   * The session's events from now on. The first reader also gets what has happened since `connect`. A reader
   * that falls 10,000 events behind throws `overflow`.
   */
  events(): AsyncIterableIterator<SessionEvent> {
    return this.#events.read();
  }

  /** The same as {@link events}. */
  [Symbol.asyncIterator](): AsyncIterator<SessionEvent> {
    return this.events();
  }

  /**
   * Changes the prompt, tools or voice, by moving to a new stream at the next quiet moment, or after 30 s. Updates
   * apply in the order of the calls. Each resolves once its own change is live, and rejects if the service refuses
   * it. A running tool delays it by at most 2 s, and its result then reaches the model as text. `signal` ends the wait with the
   * error `aborted`, but does not take the change back.
   */
  async update(
    changes: SessionUpdate<Context> = {},
    { signal }: { signal?: AbortSignal } = {},
  ): Promise<void> {
    this.#scheduler.checkOpen();
    throwIfAborted(signal);
    checkOptionNames('NovaSonicSession.update', changes, 'system tools toolChoice voice');
    await abortable(this.#update(changes as SessionUpdate, false), signal);
  }

  /**
   * Closes once all input is answered, tools are done and the reply has played. It does not wait for a live
   * source, such as a microphone, to end. Resolves to false if it had to close before that, or if any turn of the
   * session ended with the reason `error`.
   */
  async finish(options: FinishOptions = {}): Promise<boolean> {
    checkOptionNames('NovaSonicSession.finish', options, 'timeoutMs signal');
    const { timeoutMs = FINISH_MS, signal } = options;
    checkRange('timeoutMs', timeoutMs, 0, MAX_DELAY_MS);
    const deadline = { clock: this.#settings.clock, timeoutMs, late: 'The session did not finish.', signal };
    // It rejects if the deadline has passed, or if the session has ended in some other way.
    await withDeadline((stop) => this.#closeWhenSettled(stop), deadline).catch(() => {});
    await this.#end({ reason: 'finished' });
    await this.closed;
    throwIfAborted(signal);
    return this.#ending?.complete ?? false;
  }

  /** Stops the session now: readers end, sources are released and running tools are aborted. */
  close(): Promise<void> {
    return this.#end({ reason: 'closed' });
  }

  /** The same as {@link close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #open({ memory, signal }: { memory?: MemoryOption; signal?: AbortSignal }): Promise<void> {
    if (memory !== undefined) {
      const { clock, logger } = this.#settings;
      this.#memory = await ConversationMemory.open(memory, {
        clock,
        signal,
        onError: (operation, error) => {
          this.#emit({ type: 'memory-error', operation, error });
          this.#scheduler.run(() => logger?.warn(error.message));
        },
      });
      this.#conversation.history.prepend(this.#memory.history);
      this.#suspects.promptNote = this.#memory.promptNote;
    }
    await this.#supervisor.connect();
  }

  /** What follows every command, event and timer. It returns the times at which the stream may need replacing. */
  #advance(now: number): number[] {
    this.#driver.step({ type: 'tick' });
    const deadlines = this.#supervisor.advance(now);
    // The stream may just have been given up, which can end a turn.
    if (!this.#conversation.attached && !this.#ending) this.#driver.step({ type: 'tick' });
    return deadlines;
  }

  #update(changes: SessionUpdate, urgent: boolean): Promise<void> {
    this.#checkFixed(changes);
    return this.#updates.add(changes, urgent);
  }

  #checkText(text: string): void {
    this.#scheduler.checkOpen();
    if (utf8Length(checkText('text', text)) > MAX_TEXT_BYTES) {
      throw new SonicHandError('overflow', `Text is limited to ${MAX_TEXT_BYTES} bytes. Send it in parts.`);
    }
  }

  /** Closes once that would lose nothing. */
  async #closeWhenSettled(signal: AbortSignal): Promise<void> {
    const conversation = this.#conversation;
    const pacer = this.#pacer;
    const inputEndsAt = (): number => (this.#questions.busy ? Infinity : pacer.busyUntil);
    for (;;) {
      await this.#scheduler.until(inputEndsAt, signal);
      const audio = pacer.lastAudio;
      if (audio.unpaced && !conversation.hasAcknowledged(audio.endMs)) pacer.pad(END_OF_TURN_MS);
      await this.#scheduler.until(
        () => (conversation.canClose ? conversation.speechNoticedAt(audio) : Infinity),
        signal,
      );
      if (inputEndsAt() > this.#settings.clock.now() || !conversation.canClose) continue;
      // Silence from the service may mean that there was nothing to answer, or that the connection is dead.
      if (conversation.hasAcknowledged(pacer.lastAudio.endMs) || (await this.#supervisor.closeIfSettled()))
        return this.#hangUp('finished');
      if (conversation.mayHaveLost(pacer.lastAudio.endMs))
        throw new SonicHandError('timeout', 'Bedrock never confirmed audio that is too old to send again.');
    }
  }

  #hangUp(reason: SessionEnding): void {
    const { assistantDone, failures } = this.#conversation;
    const inputDone = this.#pacer.busyUntil <= this.#settings.clock.now();
    void this.#end({ reason, complete: assistantDone && inputDone && failures === 0 });
  }

  #fail(error: unknown): void {
    this.#thrown ??= unexpectedError(error);
    void this.#end({ reason: 'error', error: this.#thrown });
  }

  #end(ending: Ending): Promise<void> {
    if (!this.#ending) {
      // The ending is set first, since a tool or a source may call `close` as it is stopped.
      this.#ending = ending;
      void this.#shutDown(ending.error);
    }
    return this.closed.catch(() => {});
  }

  /** Every part is closed even if a user's hook, such as a span processor, throws on the way. */
  async #shutDown(cause: SonicHandError | undefined): Promise<void> {
    const closed = cause ?? new SonicHandError('closed', 'The session is closed.');
    this.#scheduler.close(closed);
    this.#updates.close(closed);
    this.#pacer.close(cause);
    const parts = [this.#supervisor.close(), this.#driver.close(cause)];
    const traced = Promise.allSettled(parts).then(() => this.#tracer.end(cause));
    const saved = Promise.allSettled(parts).then(() => this.#memory?.close());
    const outcomes = await Promise.allSettled([...parts, traced, saved]);
    const thrown = outcomes.find((outcome) => outcome.status === 'rejected');
    const error = cause ?? this.#thrown ?? (thrown && unexpectedError(thrown.reason));
    this.#events.end(error);
    if (error) this.#closed.reject(error);
    else this.#closed.resolve();
  }
}

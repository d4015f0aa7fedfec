import {
  deferred,
  messageOf,
  SonicHandError,
  type Clock,
  type Deferred,
  type Logger,
} from '../core/index.js';
import type { SessionEnding } from '../sonic/index.js';
import { toError, type Attempts, type Dialer, type OpenedCall } from './dialer.js';
import {
  isReplayed,
  type Answer,
  type ClientMessage,
  type LinkTerms,
  type RateLimits,
  type ServerMessage,
} from './messages.js';
import { ReplayLog } from './replay-log.js';
import type { ServerSocket } from './server-socket.js';
import { SessionMirror } from './session-mirror.js';
import { TypingWindow } from './typing-window.js';
import { UnansweredInput } from './unanswered-input.js';

/** The limit of one attempt to resume. A handshake that began on a dead network never ends by itself. */
const ATTEMPT_MS = 5000;

type State =
  | { name: 'attached'; socket: ServerSocket }
  | { name: 'detached'; left: Deferred<void>; stop: AbortController }
  | { name: 'ended' };

interface Settings {
  dialer: Dialer;
  clock: Clock;
  logger: Logger | undefined;
  connectTimeoutMs: number;
}

/** A conversation's connection to a voice server, over one socket after another. */
export class ServerConnection {
  readonly mirror: SessionMirror;
  /** Resolved, with the error if there was one, when no more will come. */
  readonly ended = deferred<SonicHandError | undefined>();
  /** How the server's session ended, if it has said. `complete`: it got all typed turns, and answered all input. */
  outcome: { ending: SessionEnding | undefined; complete: boolean } | undefined;
  /** The version of the `sonic_hand_` messages that the server speaks. */
  readonly version: number;
  onAnswer: ((answer: Answer) => void) | undefined;

  readonly #settings: Settings;
  readonly #sampleRate: number;
  readonly #unanswered = new UnansweredInput();
  readonly #typing = new TypingWindow(
    (message) => this.#write(message),
    () => this.#write(this.#ping()),
  );
  #state: State = { name: 'ended' };
  /** The latest call. A restart replaces it. */
  #call: Pick<OpenedCall, 'id' | 'limits'>;
  #typedTurns = 0;
  #link: LinkTerms | undefined;
  /** Whether the call ended, while the link was lost, with a typed turn still on its way. */
  #typedTooLate = false;
  #log = new ReplayLog<ClientMessage>();

  constructor(call: OpenedCall, settings: Settings) {
    this.#settings = settings;
    this.#sampleRate = call.sampleRate;
    this.#call = call;
    this.version = call.version;
    this.mirror = new SessionMirror(settings.clock, call.sampleRate);
    this.mirror.onAnswer = (answer) => {
      this.#unanswered.questionEnded(answer.id);
      this.onAnswer?.(answer);
    };
    this.#begin(call);
    this.#listen(call.socket);
  }

  get id(): string {
    return this.#call.id;
  }

  get limits(): RateLimits {
    return this.#call.limits;
  }

  /** Whether the link is lost, and a new one is being sought. */
  get detached(): boolean {
    return this.#state.name === 'detached';
  }

  /** About how much the network has yet to take. */
  get backlogBytes(): number {
    return this.#state.name === 'attached' ? this.#state.socket.outbox.backlogBytes : 0;
  }

  /** About how much is kept for a resume. Those who send limit it. */
  get unconfirmedBytes(): number {
    return this.#log.bytes;
  }

  /** Live audio is dropped while the link is lost. Anything else arrives once, or the connection ends with an error. */
  send(message: ClientMessage): void {
    if (message.type === 'bidi_text_input') this.#typedTurns++;
    if (!this.#link || !isReplayed(message)) return this.#write(message);
    this.#log.add(message);
    this.#unanswered.sent(message);
    if (this.#state.name === 'attached') this.#typing.send(message);
  }

  /** Resolves once a socket has been given every message, or the connection has been closed. */
  async flushed(): Promise<void> {
    for (let state; state !== this.#state;) {
      state = this.#state;
      await this.#typing.emptied();
      if (state.name === 'attached') await state.socket.outbox.emptied();
      if (state.name === 'detached') await state.left.promise;
    }
  }

  async close(): Promise<void> {
    const state = this.#state;
    this.#enter({ name: 'ended' });
    if (state.name === 'attached') await state.socket.close();
    if (state.name === 'detached') state.stop.abort();
  }

  #write(message: ClientMessage): void {
    if (this.#state.name === 'attached') this.#state.socket.outbox.send(message);
  }

  #ping(): ClientMessage {
    return { type: 'sonic_hand_ping', received: this.#log.received };
  }

  #enter(state: State): void {
    this.#typing.clear();
    if (this.#state.name === 'detached') this.#state.left.resolve();
    if (state.name === 'attached') state.socket.outbox.keepUnder(this.limits.frames_per_second);
    this.#state = state;
  }

  #begin({ socket, id, limits, link, messages }: OpenedCall): void {
    this.#call = { id, limits };
    this.#typedTurns = 0;
    this.outcome = undefined;
    this.#link = link;
    this.#log = new ReplayLog();
    for (const message of messages) this.mirror.handle(message);
    this.#unanswered.begin(this.mirror.history);
    this.#enter({ name: 'attached', socket });
  }

  #listen(socket: ServerSocket): void {
    if (this.#link) socket.keepAlive(() => this.#ping());
    socket.listen((message, bytes) => {
      if (this.#link && isReplayed(message) && this.#log.receive(bytes)) {
        socket.outbox.send({ type: 'sonic_hand_ack', received: this.#log.received });
      }
      this.#handle(message, socket);
    });
    void socket.ended.promise.then((error) => {
      if (error.code === 'connection' && this.#link?.secret) this.#detach(socket, error, 'resume');
      else if (this.#holds(socket)) this.#fail(error);
    });
  }

  #holds(socket: ServerSocket): boolean {
    return this.#state.name === 'attached' && this.#state.socket === socket;
  }

  #handle(message: ServerMessage, socket: ServerSocket): void {
    switch (message.type) {
      case 'sonic_hand_ack':
        this.#log.confirm(message.received);
        return this.#typing.confirm(this.#log.unconfirmed.length);
      case 'bidi_error': {
        if (!message.details.fatal)
          return this.#settings.logger?.warn(`The voice server says: ${message.message}`);
        const error = toError(message);
        const shuttingDown = error.code === 'closed' && error.retryable;
        if (shuttingDown && this.#link?.secret && this.#link.memory)
          return this.#detach(socket, error, 'restart');
        return this.#fail(error);
      }
      case 'sonic_hand_finished': {
        const { ending, complete, typed_turns = this.#typedTurns } = message;
        this.outcome = { ending, complete: complete && typed_turns === this.#typedTurns };
        return;
      }
      case 'bidi_connection_close':
        if (!this.#typedTooLate) return this.#end(undefined);
        return this.#fail(new SonicHandError('closed', 'The call ended while the link was lost.'));
      default:
        this.mirror.handle(message);
        this.#unanswered.received(message, this.mirror.history);
    }
  }

  /** The server has ended the call, so the close that follows is no reason to resume. */
  #end(error: SonicHandError | undefined): void {
    this.#link = undefined;
    this.ended.resolve(error);
  }

  /** Ends with an error that says how much input went without an answer. */
  #fail(error: SonicHandError): void {
    const { count } = this.#unanswered;
    if (count === 0) return this.#end(error);
    const message = `${error.message} Typed turns and questions left with no answer: ${count}.`;
    this.#end(new SonicHandError(error.code, message, { retryable: error.retryable, cause: error }));
  }

  #detach(socket: ServerSocket, loss: SonicHandError, way: 'resume' | 'restart'): void {
    const link = this.#link;
    if (!link || !this.#holds(socket)) return;
    const stop = new AbortController();
    this.#enter({ name: 'detached', left: deferred(), stop });
    if (way === 'resume') socket.drop();
    else void socket.close();
    const recovery =
      way === 'resume' ? this.#resume(link, loss, stop.signal) : this.#restart(loss, stop.signal);
    recovery.catch((cause: unknown) => {
      const message = `The link to the voice server was lost, and the call could not go on. ${messageOf(cause)}`;
      this.#fail(new SonicHandError('connection', message, { retryable: true, cause }));
    });
  }

  async #resume(link: LinkTerms, loss: SonicHandError, signal: AbortSignal): Promise<void> {
    const { connection_id, secret = '', resume_ms, memory } = link;
    const { socket, received, ended } = await this.#settings.dialer.resume(
      { type: 'sonic_hand_resume', connection_id, secret, received: this.#log.received },
      { ...this.#attempts(resume_ms, signal), attemptMs: ATTEMPT_MS },
    );
    if (signal.aborted) return socket.close();
    if (!this.#log.confirm(received)) {
      void socket.close();
      if (memory) return this.#restart(loss, signal);
      throw new Error('The server no longer has it, and it has no memory to go on from. Connect again.');
    }
    this.#typedTooLate =
      ended === true && this.#log.unconfirmed.some(({ type }) => type === 'bidi_text_input');
    this.#enter({ name: 'attached', socket });
    for (const message of this.#log.unconfirmed) this.#typing.send(message);
    this.mirror.resume(loss);
    this.#listen(socket);
  }

  /** Goes on as a new call, which the server's memory gives the history of the old one. */
  async #restart(loss: SonicHandError, signal: AbortSignal): Promise<void> {
    const { dialer, clock, connectTimeoutMs } = this.#settings;
    const call = await dialer.call(this.#attempts(connectTimeoutMs, signal));
    if (signal.aborted) return call.socket.close();
    if (call.link && call.link.caller !== this.#link?.caller) {
      void call.socket.close();
      throw new Error('The server now takes the caller for another user. Connect again.');
    }
    const preview = new SessionMirror(clock, call.sampleRate);
    for (const message of call.messages) preview.handle(message);
    const remembers = call.link?.memory && this.#unanswered.continuesIn(preview.history);
    if (!remembers || call.sampleRate !== this.#sampleRate) {
      void call.socket.close();
      throw new Error(`A new call did not have its ${remembers ? 'sample rate' : 'history'}. Connect again.`);
    }
    const inputs = this.#unanswered.takeAll(preview.history);
    this.mirror.restart(loss);
    this.#begin(call);
    for (const { input, answered } of inputs) {
      if (!answered && input.text !== undefined) this.send(input);
      else if (input.type === 'sonic_hand_ask') this.onAnswer?.(lostAnswer(input.id, answered));
    }
    if (this.#unanswered.finishing) this.send({ type: 'sonic_hand_finish' });
    this.#listen(call.socket);
  }

  #attempts(limitMs: number, signal: AbortSignal): Attempts {
    const message = `The server did not answer within ${limitMs} ms. Connect again.`;
    return {
      deadline: this.#settings.clock.now() + limitMs,
      attemptMs: limitMs,
      signal,
      late: () => new SonicHandError('timeout', message, { retryable: true }),
      // Any other error is that of the `url` function, which may well need the network too.
      retries: (error) => !(error instanceof SonicHandError) || error.retryable,
    };
  }
}

function lostAnswer(id: number, answered: boolean): Answer {
  const message = answered
    ? 'The server restarted after it had answered. The answer is in history.'
    : 'The server restarted during a spoken question. Ask again.';
  return { id, error: { code: 'connection', message, retryable: !answered } };
}

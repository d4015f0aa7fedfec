import type { AudioSource } from '../audio/index.js';
import {
  abortable,
  deferred,
  onAbort,
  SonicHandError,
  throwIfAborted,
  type Deferred,
} from '../core/index.js';
import type { AskResult } from '../sonic/index.js';
import type { AudioSender } from './audio-sender.js';
import type { Answer } from './messages.js';
import type { ServerConnection } from './server-connection.js';

const MAX_WAITING_QUESTIONS = 1000;

/** Sends the questions of `ask` one at a time. The server's session finds each one's turn, and answers by `id`. */
export class QuestionSender {
  /** Whether the session's end left a question with no answer. */
  cutOff = false;
  readonly #connection: ServerConnection;
  readonly #audio: AudioSender;
  /** The questions that have not settled, oldest first. None of these promises rejects. */
  readonly #pending = new Set<Promise<unknown>>();
  #current: { id: number; answer: Deferred<Answer | Error> } | undefined;
  #lastId = 0;
  #closed: Error | undefined;

  constructor(connection: ServerConnection, audio: AudioSender) {
    this.#connection = connection;
    this.#audio = audio;
  }

  ask(input: string | AudioSource, paced: boolean, signal: AbortSignal): Promise<AskResult> {
    if (this.#pending.size >= MAX_WAITING_QUESTIONS) {
      throw new SonicHandError('overflow', `${MAX_WAITING_QUESTIONS} calls of ask are waiting. Await them.`);
    }
    const earlier = [...this.#pending];
    const run = async (): Promise<AskResult> => {
      if (earlier.length > 0) await abortable(Promise.all(earlier), signal);
      return this.#send(input, paced, signal);
    };
    const result = run();
    const settled: Promise<unknown> = result
      .catch((error: unknown) => (this.cutOff ||= error instanceof SonicHandError && error.code === 'closed'))
      .then(() => this.#pending.delete(settled));
    this.#pending.add(settled);
    return result;
  }

  /** Resolves once no question is left. */
  async settled(): Promise<void> {
    while (this.#pending.size > 0) await Promise.all(this.#pending);
  }

  /** An answer to a question that was given up is dropped. */
  take(answer: Answer): void {
    if (answer.id === this.#current?.id) this.#current.answer.resolve(answer);
  }

  close(error: Error = new SonicHandError('closed', 'The session is closed.')): void {
    this.#closed ??= error;
    this.#current?.answer.resolve(error);
  }

  async #send(input: string | AudioSource, paced: boolean, signal: AbortSignal): Promise<AskResult> {
    throwIfAborted(signal);
    if (this.#closed) throw this.#closed;
    const id = ++this.#lastId;
    const answer = deferred<Answer | Error>();
    this.#current = { id, answer };
    try {
      if (typeof input === 'string') this.#connection.send({ type: 'sonic_hand_ask', id, text: input });
      else await this.#sendRecording(id, input, paced, signal, answer.promise);
      return toResult(await abortable(answer.promise, signal));
    } catch (error) {
      if (!this.#closed) this.#connection.send({ type: 'sonic_hand_ask_cancel' });
      throw error;
    }
  }

  async #sendRecording(
    id: number,
    source: AudioSource,
    paced: boolean,
    signal: AbortSignal,
    answer: Promise<unknown>,
  ): Promise<void> {
    // A question can fail before all of it is sent. Its rest would be heard as a turn of its own.
    const stop = new AbortController();
    const stopListening = onAbort(signal, () => stop.abort());
    void answer.then(() => stop.abort());
    this.#connection.send({ type: 'sonic_hand_ask', id });
    try {
      await this.#audio.send(source, { paced, signal: stop.signal }, true);
      await abortable(this.#audio.endQuestion(), stop.signal);
    } catch (error) {
      throwIfAborted(signal);
      if (!stop.signal.aborted) throw error;
    } finally {
      stopListening();
    }
    // The server counts `sonic_hand_ask_end` as audio, and only `endQuestion` has made room for that.
    const type = stop.signal.aborted ? 'sonic_hand_ask_cancel' : 'sonic_hand_ask_end';
    if (!this.#closed) this.#connection.send({ type });
  }
}

function toResult(answer: Answer | Error): AskResult {
  if (answer instanceof Error) throw answer;
  if ('result' in answer) return answer.result;
  const { code, message, retryable } = answer.error;
  throw new SonicHandError(code, message, { retryable });
}

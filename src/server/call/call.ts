import { durationMs, type AudioChunk } from '../../audio/index.js';
import { MAX_DELAY_MS, SonicHandError, type Clock } from '../../core/index.js';
import { QUESTION_PADDING_MS } from '../../remote/index.js';
import { NovaSonicSession, readSettings, type SessionOptions } from '../../sonic/index.js';
import type { Limits } from '../limits.js';
import { COMPLETE, failed, overLimit, shuttingDown, type CloseCause } from './close-cause.js';
import { IdleLimit } from './idle-limit.js';
import { QuestionHandler } from './question-handler.js';
import { SessionForwarder } from './session-forwarder.js';
import type { Transport } from './transport.js';

interface CallSettings {
  id: string;
  clock: Clock;
  limits: Limits;
  toolEvents: boolean;
}

/** One caller and its session, over any transport. Whichever ends first ends the other. */
export class Call {
  readonly #settings: CallSettings;
  readonly #transport: Transport;
  readonly #stopOpening = new AbortController();
  #session: NovaSonicSession | undefined;
  #questions: QuestionHandler | undefined;
  #closeCause: CloseCause | undefined;
  #draining = false;
  /** Whether the client has asked to finish. */
  #finishing = false;
  #typedTurns = 0;
  /**
   * When the client's audio would end at real time. Questions are counted apart, since a WebRTC track never pauses,
   * and so would never let their lead run out.
   */
  readonly #audioEndsAt = { question: -Infinity, other: -Infinity };

  constructor(transport: Transport, settings: CallSettings) {
    this.#settings = settings;
    this.#transport = transport;
    void transport.ended.then((closeCause) => this.end(closeCause));
  }

  /** Holds the call until its session and its transport have closed. It never rejects. */
  async run(
    options: (signal: AbortSignal) => Promise<SessionOptions>,
    onStart: (session: NovaSonicSession) => void,
  ): Promise<CloseCause> {
    const { clock, limits } = this.#settings;
    const cancelLimit = clock.after(limits.callMs, () =>
      this.end(overLimit('timeout', `A call is limited to ${limits.callMs} ms. Connect again.`)),
    );
    await this.#converse(options, onStart).catch((error: unknown) => this.end(failed(error)));
    const ending = this.#session?.ending;
    const drained = this.#draining && !this.#finishing && ending !== 'goodbye' && ending !== 'idle';
    const closeCause = this.end(drained ? shuttingDown() : COMPLETE);
    await this.#session?.close();
    await this.#questions?.answered;
    cancelLimit();

    const asked = this.#finishing;
    if (this.#session && (asked || closeCause === COMPLETE)) {
      // On a session that has closed, `finish` only says whether anything was lost.
      const complete = await finish(this.#session);
      this.#transport.sendEvent({ type: 'finished', asked, complete, ending, typedTurns: this.#typedTurns });
    }
    await this.#transport.close(closeCause);
    return closeCause;
  }

  /** Ends the call at its next quiet moment. */
  drain(): void {
    this.#draining = true;
    if (this.#session) void finish(this.#session);
    else this.end(shuttingDown());
  }

  /** Ends the call now. Returns the first cause that it was given. */
  end(closeCause: CloseCause): CloseCause {
    this.#closeCause ??= closeCause;
    if (this.#session) void this.#session.close();
    else this.#stopOpening.abort();
    return this.#closeCause;
  }

  async #converse(
    given: (signal: AbortSignal) => Promise<SessionOptions>,
    onStart: (session: NovaSonicSession) => void,
  ): Promise<void> {
    const { id, clock, limits, toolEvents } = this.#settings;
    const transport = this.#transport;
    const { signal } = this.#stopOpening;
    const options = { ...(await given(signal)) };
    options.inputSampleRate = transport.inputSampleRate ?? options.inputSampleRate;
    options.outputSampleRate = transport.outputSampleRate ?? options.outputSampleRate;
    const session = await NovaSonicSession.connect({ ...options, signal });
    this.#session = session;
    const { model, outputSampleRate } = readSettings(options);
    const memory = !!options.memory;
    transport.sendEvent({ type: 'start', id, model, outputSampleRate, limits, session, memory });

    const idle = new IdleLimit(clock, limits.idleMs, () =>
      this.end(overLimit('timeout', `Nothing was said for ${limits.idleMs} ms. Connect again.`)),
    );
    const forwarder = new SessionForwarder(session, transport, {
      clock,
      toolEvents,
      onEvent: (event) => idle.observe(event),
    });
    const questions = new QuestionHandler(session, (answer) => {
      // A question that the call's end cut off fails for the same reason.
      const shown = 'error' in answer && this.#closeCause?.shown;
      if (!shown) return forwarder.answer(answer);
      const { code, message, retryable } = shown;
      forwarder.answer({ id: answer.id, error: { code, message, retryable } });
    });
    this.#questions = questions;
    const forwarding = forwarder.run();
    onStart(session);
    this.#listen(session, forwarder, questions).catch((error: unknown) => this.end(failed(error)));
    await forwarding.finally(() => idle.close());
  }

  async #listen(
    session: NovaSonicSession,
    forwarder: SessionForwarder,
    questions: QuestionHandler,
  ): Promise<void> {
    for await (const input of this.#transport.input) {
      if (this.#closeCause) return;
      try {
        if (input.type === 'audio') this.#hear(session, input.chunk);
        else if (input.type === 'played') forwarder.audio.played(input.playedMs);
        else if (input.type === 'text') await this.#type(session, input.text);
        else if (input.type === 'notice') await session.notify(input.text, input.options);
        else if (input.type === 'interrupt') forwarder.interrupt();
        else if (input.type === 'ask') questions.ask(input.id, input.text);
        else if (input.type === 'ask-cancel') questions.cancel();
        else if (input.type === 'ask-end') this.#endQuestion(questions);
        else this.#finish(session);
      } catch (error) {
        // Anything else is the session's own end, which its events report.
        const refused =
          error instanceof SonicHandError &&
          ['invalid_data', 'invalid_argument', 'overflow'].includes(error.code);
        if (refused && !error.cause) this.#transport.sendEvent({ type: 'input-refused', error });
      }
    }
  }

  async #type(session: NovaSonicSession, text: string): Promise<void> {
    await session.sendText(text);
    this.#typedTurns++;
  }

  #finish(session: NovaSonicSession): void {
    if (!this.#finishing) void finish(session);
    this.#finishing = true;
  }

  #endQuestion(questions: QuestionHandler): void {
    // A limit that is shorter than the padding must not rule out every question.
    const paddingMs = Math.min(QUESTION_PADDING_MS, this.#settings.limits.audioAheadMs / 2);
    if (this.#admitAudio('question', paddingMs)) questions.endRecording();
  }

  /** Counts audio against the limit, and ends the call if it is too far ahead. */
  #admitAudio(kind: 'question' | 'other', lengthMs: number): boolean {
    const { clock, limits } = this.#settings;
    const now = clock.now();
    this.#audioEndsAt[kind] = Math.max(this.#audioEndsAt[kind], now) + lengthMs;
    if (this.#audioEndsAt[kind] - now <= limits.audioAheadMs) return true;
    const message = `Audio may run ${limits.audioAheadMs} ms ahead of real time. Send it more slowly.`;
    this.end(overLimit('throttled', message));
    return false;
  }

  #hear(session: NovaSonicSession, chunk: AudioChunk): void {
    const kind = this.#questions?.record(chunk) ? 'question' : 'other';
    if (!this.#admitAudio(kind, durationMs(chunk)) || kind === 'question') return;
    // The client sets the pace. Pacing again would turn each stall of the network into a lasting delay.
    session.sendAudio(chunk, { live: true }).catch((error: SonicHandError) => {
      if (error.code === 'overflow') this.end(failed(error));
    });
  }
}

/** The deadline is the client's or the server's to keep, and an error is reported by the session's events. */
function finish(session: NovaSonicSession): Promise<boolean> {
  return session.finish({ timeoutMs: MAX_DELAY_MS }).catch(() => false);
}

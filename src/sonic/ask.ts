import type { AudioInputPacer, AudioSource } from '../audio/index.js';
import { abortable, SonicHandError, throwIfAborted, type Clock } from '../core/index.js';
import type { ToolResult } from '../tools/index.js';
import type { Conversation } from './conversation/conversation.js';
import { ANSWER_MS, END_OF_TURN_MS, HELD_UP_MS } from './conversation/timeouts.js';
import { Turn } from './conversation/turn.js';
import type { Driver } from './driver.js';
import type { Scheduler } from './scheduler.js';

const MAX_WAITING_QUESTIONS = 1000;

/** A tool call that the model made while it answered `ask`. */
export interface AskToolCall {
  /** The tool's name. */
  name: string;
  /** The arguments, as the model gave them. */
  input: unknown;
  /** The tool's result. It is missing if the turn was interrupted while the tool ran. */
  result?: ToolResult;
}

/** What `ask` resolves with. */
export interface AskResult {
  /** What the assistant said, as it is in `history`. It is empty for a turn with only tool calls. */
  text: string;
  /** The turn's tool calls, in order. */
  toolCalls: AskToolCall[];
  /** Why the turn ended. With `interrupted` or `error`, `text` is only the start of the reply. */
  reason: 'complete' | 'interrupted' | 'error';
  /** Set if the guardrail or the service's content filter blocked the question or some of the reply. `text` then ends in what was said in its place. */
  blocked?: true;
}

export interface QuestionParts {
  clock: Clock;
  conversation: Conversation;
  driver: Driver;
  pacer: AudioInputPacer;
  scheduler: Scheduler;
}

/** Sends each question of `ask` once the one before it is over, and collects its answer. */
export class QuestionQueue {
  readonly #parts: QuestionParts;
  /** The questions that have not settled, oldest first. None of these promises rejects. */
  readonly #pending = new Set<Promise<unknown>>();

  constructor(parts: QuestionParts) {
    this.#parts = parts;
  }

  get busy(): boolean {
    return this.#pending.size > 0;
  }

  ask(input: string | AudioSource, paced: boolean, signal: AbortSignal): Promise<AskResult> {
    if (this.#pending.size >= MAX_WAITING_QUESTIONS) {
      throw new SonicHandError('overflow', `${MAX_WAITING_QUESTIONS} calls of ask are waiting. Await them.`);
    }
    const earlier = [...this.#pending];
    const run = async (): Promise<AskResult> => {
      if (earlier.length > 0) await abortable(Promise.all(earlier), signal);
      throwIfAborted(signal);
      return typeof input === 'string' ? this.#type(input, signal) : this.#speak(input, paced, signal);
    };
    const answer = run();
    const settled: Promise<unknown> = Promise.allSettled([answer]).then(() => {
      this.#pending.delete(settled);
      this.#parts.scheduler.recheck();
    });
    this.#pending.add(settled);
    return answer;
  }

  async #type(text: string, signal: AbortSignal): Promise<AskResult> {
    const { clock, conversation, driver, scheduler } = this.#parts;
    scheduler.checkOpen();
    conversation.checkRoom('turn');
    const turn = new Turn('typed', clock.now());
    driver.step({ type: 'text', text, turn });
    await scheduler.until(() => (hasEnded(turn) ? -Infinity : Infinity), signal);
    return toResult([turn]);
  }

  /** A recording with pauses can make several turns, so this waits until the service has heard all of it. */
  async #speak(source: AudioSource, paced: boolean, signal: AbortSignal): Promise<AskResult> {
    const { clock, conversation, driver, pacer, scheduler } = this.#parts;
    // Unlike a microphone, a recording can wait until the next reply is sure to be its own.
    const latest = clock.now() + HELD_UP_MS;
    if (conversation.speechWouldOverlap) {
      const readyAt = (): number => (conversation.turns.uninterruptible ? Infinity : latest);
      await scheduler.until(() => (conversation.speechWouldOverlap ? readyAt() : -Infinity), signal);
    }
    scheduler.checkOpen();
    const turns = new Set<Turn>(conversation.unansweredSpeech && [conversation.unansweredSpeech]);
    let endMs = Infinity;
    const watch = (turn: Turn): void => {
      if (turn.kind === 'model' || turn.kind === 'speech') turns.add(turn);
    };
    driver.watchers.add(watch);
    try {
      await pacer.send(source, { paced, signal }, true);
      if (!paced) pacer.pad(END_OF_TURN_MS);
      const audio = pacer.lastAudio;
      endMs = audio.endMs;
      await scheduler.until(() => {
        if (conversation.userSpeaking || ![...turns].every(hasEnded)) return Infinity;
        return conversation.speechNoticedAt(audio, turns.size > 0 ? END_OF_TURN_MS : ANSWER_MS);
      }, signal);
    } catch (error) {
      // A tool may end the conversation as soon as its goodbye has played.
      if ([...turns].at(-1)?.reason !== 'complete' || signal.aborted || ![...turns].every(hasEnded))
        throw error;
    } finally {
      driver.watchers.delete(watch);
    }
    // Speech that came after the recording is another question, which may have had the only answer.
    const isLater = (startMs = -Infinity): boolean => startMs >= endMs;
    const own = [...turns].filter(({ utterancesMs }) => !isLater(utterancesMs[0]));
    const result = toResult(own);
    const shared = result.reason === 'complete' && isLater(own.at(-1)?.utterancesMs.at(-1));
    return shared ? { ...result, reason: 'interrupted' } : result;
  }
}

function hasEnded({ state }: Turn): boolean {
  return state === 'ended';
}

function toResult(turns: Turn[]): AskResult {
  const last = turns.at(-1);
  if (!last) throw new SonicHandError('invalid_data', 'The model heard no speech in the audio.');
  const { reason } = last;
  const text = turns.flatMap((turn) => turn.text || []).join(' ');
  const toolCalls = turns
    .flatMap(({ calls }) => calls)
    .map(({ name, input, state }) => ({
      name,
      input,
      ...(state.name === 'done' && { result: state.result }),
    }));
  if (last.failure === 'content-filter' && text === '') {
    throw new SonicHandError('rejected', "Bedrock's content filter refused the question.");
  }
  if (turns.some(({ blocked }) => blocked)) return { text, toolCalls, reason, blocked: true };
  if (reason === 'error' && last.text === '') {
    const message = 'The model gave no answer, although it was asked again on a new stream.';
    throw new SonicHandError('timeout', message, { retryable: true });
  }
  if (reason === 'interrupted' && text === '' && toolCalls.length === 0) {
    throw new SonicHandError('aborted', 'The turn was interrupted before it had an answer.');
  }
  return { text, toolCalls, reason };
}

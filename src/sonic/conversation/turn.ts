import { randomId } from '../../core/index.js';
import type { TurnEndReason } from '../events.js';
import type { ToolCall } from '../tool-calls/tool-call.js';
import type { HistoryEntry } from './history.js';
import type { PromptKind } from './prompts.js';
import type { Reply } from './reply.js';
import { UserTranscript } from './user-transcript.js';

/** What began a turn. The model begins one itself when it speaks with no input waiting. */
export type TurnInput =
  | { kind: 'speech'; entry: HistoryEntry }
  | { kind: 'text' | 'notice'; entry: HistoryEntry; text: string; uninterruptible?: boolean }
  | { kind: 'none' };

/** `followUp` is text of the session's own, sent in place of the input: a late tool result, or a request to resume. */
export type TurnState =
  /** Its typed text waits for the guardrail. */
  | { name: 'checking' }
  /** It waits for a stream, so no deadline runs. */
  | { name: 'queued'; followUp: string | undefined }
  | { name: 'sent'; followUp: string | undefined; at: number }
  /** The model was asked to say a filler while a tool runs. It need not. */
  | { name: 'filler-sent'; at: number }
  | { name: 'answered' }
  /** Newer input has taken over, so the turn waits only for its own audio to play. */
  | { name: 'superseded'; reason: 'complete' | 'interrupted' }
  /** It got no answer, or only part of one, and will not be tried again. */
  | { name: 'failed' }
  | { name: 'ended'; reason: TurnEndReason };

/** One input, and all that the model does about it. */
export class Turn {
  readonly id = randomId();
  readonly input: TurnInput;
  readonly transcript = new UserTranscript();
  readonly replies: Reply[] = [];
  readonly calls: ToolCall[] = [];
  readonly #onInputUsed: () => void;
  #state: TurnState = { name: 'queued', followUp: undefined };
  #retried = false;
  #followUpKind: PromptKind | undefined;
  #blocked = false;
  #withheld = 0;
  #inputEndedAt: number | undefined;
  #latencyMs: number | undefined;

  /** `onInputUsed` is called once the turn's input must never be sent again. */
  constructor(input: TurnInput, onInputUsed: () => void) {
    this.input = input;
    this.#onInputUsed = onInputUsed;
  }

  get state(): Readonly<TurnState> {
    return this.#state;
  }

  /** Whether it has had its one second try on a new stream. */
  get retried(): boolean {
    return this.#retried;
  }

  /** Whether the session has sent text of its own in it. */
  get prompted(): boolean {
    return this.#followUpKind !== undefined;
  }

  /** The kind of the text that `send` gives, unless that is the user's. */
  get promptKind(): PromptKind | undefined {
    return this.#followUpKind ?? (this.input.kind === 'notice' ? 'notice' : undefined);
  }

  /** Whether the guardrail has blocked its input, or some of its reply. */
  get blocked(): boolean {
    return this.#blocked;
  }

  /** The time from the end of the user's input to the first audio. */
  get latencyMs(): number | undefined {
    return this.#latencyMs;
  }

  /** Whether the model has yet to answer its input or its follow-up. */
  get awaitsAnswer(): boolean {
    return this.#state.name === 'queued' || this.#state.name === 'sent';
  }

  /** Whether a new stream would be given its input again. */
  get inputPending(): boolean {
    return 'followUp' in this.#state && this.#state.followUp === undefined;
  }

  /** Whether more output of the model may belong to it. */
  get active(): boolean {
    return this.awaitsAnswer || this.#state.name === 'filler-sent' || this.#state.name === 'answered';
  }

  /** Whether it is still owed an answer, a tool's result, or the reply to one. */
  get unfinished(): boolean {
    const callsOwed = this.calls.some((call) => call.resultPending || call.awaitsReply);
    return this.awaitsAnswer || this.#state.name === 'checking' || callsOwed;
  }

  get reason(): TurnEndReason {
    if ('reason' in this.#state) return this.#state.reason;
    return this.#state.name === 'failed' ? 'error' : 'complete';
  }

  /** What the assistant has said in it. */
  get text(): string {
    return this.replies.flatMap(({ text }) => text || []).join(' ');
  }

  noteInputEnd(at: number): void {
    this.#inputEndedAt = at;
  }

  noteAudio(now: number): void {
    if (this.#inputEndedAt !== undefined) this.#latencyMs ??= Math.round(now - this.#inputEndedAt);
  }

  markBlocked(): void {
    this.#blocked = true;
  }

  /** Counts one more reply that the guardrail replaced, and gives the total. */
  countWithheld(): number {
    return ++this.#withheld;
  }

  /** Keeps a turn that has just begun from being sent, until `release`. */
  holdForCheck(): void {
    this.#state = { name: 'checking' };
  }

  /** `text` is the typed text as the guardrail has passed it. */
  release(text: string): void {
    if ('text' in this.input) this.input.text = text;
    this.#enter({ name: 'queued', followUp: undefined });
  }

  /** Marks a queued turn as sent, and returns its text. Speech has none: the stream reads the input buffer. */
  send(now: number): string | undefined {
    if (this.#state.name !== 'queued') return undefined;
    const { followUp } = this.#state;
    this.#enter({ name: 'sent', followUp, at: now });
    return followUp ?? ('text' in this.input ? this.input.text : undefined);
  }

  queueFollowUp(followUp: string, kind: PromptKind): void {
    this.#followUpKind = kind;
    this.#enter({ name: 'queued', followUp });
  }

  sendFiller(now: number): void {
    this.#enter({ name: 'filler-sent', at: now });
  }

  answer(): void {
    if (this.active) this.#enter({ name: 'answered' });
  }

  /** Its stream is gone. `timedOut`: that stream was given up because of this turn. */
  loseStream(timedOut: boolean): void {
    this.#retried ||= timedOut;
    if (this.#state.name === 'filler-sent') this.answer();
    if (this.#state.name === 'sent') this.#enter({ name: 'queued', followUp: this.#state.followUp });
    if (this.inputPending) this.transcript.rewind();
  }

  /** A turn that was still owed something counts as interrupted. */
  supersede(): void {
    if (!this.active) return;
    this.#enter({ name: 'superseded', reason: this.unfinished ? 'interrupted' : 'complete' });
  }

  interrupt(): void {
    if (this.reason === 'complete') this.#enter({ name: 'superseded', reason: 'interrupted' });
  }

  fail(): void {
    if (this.reason === 'complete') this.#enter({ name: 'failed' });
  }

  end(): void {
    this.#enter({ name: 'ended', reason: this.reason });
  }

  #enter(state: TurnState): void {
    const wasPending = this.inputPending;
    this.#state = state;
    if (wasPending && !this.inputPending) this.#onInputUsed();
  }
}

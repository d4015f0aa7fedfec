import { SonicHandError } from '../../core/index.js';
import type { ToolCall } from '../tool-calls/tool-call.js';
import { resumePrompt } from './prompts.js';
import { ANSWER_MS, FOLLOW_UP_MS, IN_FLIGHT_MS, REPLAY_MS, type ServiceDeadline } from './timeouts.js';
import { Turn, type TurnInput } from './turn.js';

const MAX_OPEN_TURNS = 1000;

export interface TurnHooks {
  serviceDeadline: ServiceDeadline;
  /** The last moment at which someone speaks. The model is not expected to begin before it. */
  busyUntil(): number;
  /** Whether a call's result has yet to be sent, or may still get its reply. */
  keepsTurnOpen(call: ToolCall, now: number): boolean;
  onBegin(turn: Turn): void;
  onEnd(turn: Turn): void;
  /** The turn's input must never be sent again. */
  onInputUsed(turn: Turn): void;
}

/** Keeps the open turns: it says which one the model's output belongs to, and ends each exactly once. */
export class TurnTracker {
  readonly #hooks: TurnHooks;
  readonly #watchers = new Set<(turn: Turn) => void>();
  /** Oldest first. More than one is open when input comes before the last reply has ended. */
  #open: Turn[] = [];
  #failures = 0;

  constructor(hooks: TurnHooks) {
    this.#hooks = hooks;
  }

  get open(): readonly Turn[] {
    return this.#open;
  }

  /** How many turns have ended with the reason `error`. */
  get failures(): number {
    return this.#failures;
  }

  /** Whether any turn waits for the model to begin. */
  get awaitsAnswer(): boolean {
    return this.#open.some((turn) => turn.awaitsAnswer);
  }

  /** The spoken turn that a further transcript would add to. */
  get unansweredSpeech(): Turn | undefined {
    return this.#open.find((turn) => turn.input.kind === 'speech' && turn.inputPending);
  }

  /** The open turn whose reply nothing may interrupt. */
  get uninterruptible(): Turn | undefined {
    return this.#open.find(({ input }) => 'text' in input && input.uninterruptible);
  }

  get deadlines(): number[] {
    return this.#open.flatMap((turn) => [
      this.#timeoutAt(turn),
      this.#replayedAt(turn),
      ...turn.replies.flatMap((r) => r.deadlines),
    ]);
  }

  /** Calls back with each turn that begins. Returns a function that stops watching. */
  watch(onBegin: (turn: Turn) => void): () => void {
    this.#watchers.add(onBegin);
    return () => this.#watchers.delete(onBegin);
  }

  checkRoom(): void {
    if (this.#open.length < MAX_OPEN_TURNS) return;
    throw new SonicHandError('overflow', `${MAX_OPEN_TURNS} turns are unanswered. Wait for "turn-end".`);
  }

  begin(input: TurnInput): Turn {
    const turn: Turn = new Turn(input, () => this.#hooks.onInputUsed(turn));
    this.#open.push(turn);
    this.#hooks.onBegin(turn);
    for (const watcher of this.#watchers) watcher(turn);
    return turn;
  }

  /**
   * The queued turns that may be sent. Text waits behind a turn that is being checked or may not be interrupted, and
   * until the new stream has heard the speech that came before it.
   */
  sendable(now: number): Turn[] {
    const speech = this.unansweredSpeech;
    const last = this.#open.findIndex(
      (turn) =>
        turn.state.name === 'checking' ||
        turn === this.uninterruptible ||
        (turn === speech && now < this.#replayedAt(turn)),
    );
    return this.#open.slice(0, last < 0 ? Infinity : last + 1).filter(({ state }) => state.name === 'queued');
  }

  /** The turn that a new reply answers: the model takes input, fillers and tool results in the order sent. */
  forReply(now: number): Turn {
    const waiting = this.#open.filter((turn) => askedAt(turn) < Infinity);
    const first = waiting.toSorted((a, b) => askedAt(a) - askedAt(b))[0];
    return first ? this.#overtakerOf(first, now) : this.#current();
  }

  /** The turn that a tool call belongs to. */
  forToolCall(now: number): Turn {
    const speaking = this.#open.find(({ replies }) => replies.at(-1)?.state === 'generating');
    const waiting = this.uninterruptible ?? this.#open.find((turn) => turn.awaitsAnswer);
    return speaking ?? (waiting ? this.#overtakerOf(waiting, now) : this.#current());
  }

  /** Audio, final text or a tool call has come. The user's newer input then takes over from all earlier turns. */
  answer(turn: Turn): void {
    const takesOver = turn.inputPending && turn.input.kind !== 'notice';
    turn.answer();
    if (takesOver) this.supersedeBefore(turn);
  }

  supersedeBefore(turn: Turn): void {
    for (const earlier of this.#open.slice(0, this.#open.indexOf(turn))) earlier.supersede();
  }

  /** Whether a turn has waited in vain, and is owed its one try on a new stream. */
  needsRetry(now: number): boolean {
    return this.#open.some((turn) => this.#timedOut(turn, now));
  }

  /** Settles what the lost stream had begun to say, and queues what it owed. Returns whether a reply broke off. */
  loseStream(now: number, canResume: boolean, audioDiscarded: boolean): boolean {
    let replyCut = false;
    for (const turn of this.#open) {
      const cut = !turn.awaitsAnswer && turn.replies.at(-1)?.state === 'generating';
      turn.loseStream(this.#timedOut(turn, now));
      for (const reply of turn.replies) reply.settle(true);
      replyCut ||= cut;
      // A tool result that is still to come makes the model speak again anyway.
      if (!cut || turn.calls.some((call) => call.resultPending)) continue;
      if (!turn.active || (this.#hasNewerInput(turn) && turn !== this.uninterruptible)) turn.interrupt();
      else if (canResume) turn.queueFollowUp(resumePrompt(turn.text), 'resume');
      else if (!audioDiscarded) turn.fail();
    }
    return replyCut;
  }

  /** Marks the turn that a barge-in hit before it had any audio. Speech stays open, since its speaker goes on. */
  interruptSilent(userSpeaking: boolean): Turn | undefined {
    const turn = this.#open.find(({ active }) => active);
    if (!turn) return undefined;
    const overtaken = this.#hasNewerInput(turn) || (userSpeaking && turn !== this.unansweredSpeech);
    if (turn.awaitsAnswer && !overtaken) return undefined;
    turn.interrupt();
    return turn;
  }

  /** Expires what has waited too long, and ends the turns that are over. */
  advance(now: number): void {
    for (const turn of this.#open) {
      if (turn.state.name === 'filler-sent' && now >= this.#timeoutAt(turn)) turn.answer();
      if (turn.retried && this.#timedOut(turn, now)) {
        turn.fail();
        for (const reply of turn.replies) reply.settle();
      }
      for (const reply of turn.replies) reply.advance(now);
      if (this.#isOver(turn, now)) this.#end(turn);
    }
  }

  /** Ends every turn. Call it once playback is cut. */
  close(failed: boolean, now: number): void {
    for (const turn of this.#open) {
      const cut = turn.replies.some((reply) => reply.state === 'cancelled');
      const unfinished = cut || turn.unfinished;
      if (unfinished && failed) turn.fail();
      else if (unfinished) turn.interrupt();
      for (const reply of turn.replies) {
        reply.settle();
        reply.advance(now);
      }
      this.#end(turn);
    }
  }

  /** The turn that output would continue when nothing waits for any. */
  #current(): Turn {
    return (
      this.uninterruptible ?? this.#open.findLast(({ active }) => active) ?? this.begin({ kind: 'none' })
    );
  }

  /** Typed text interrupts a reply that has not begun, and the service may not say so. The reply is then the text's. */
  #overtakerOf(turn: Turn, now: number): Turn {
    if (!turn.inputPending) return turn;
    const arrived = (newer: Turn): boolean =>
      newer.input.kind === 'text' && newer.inputPending && askedAt(newer) <= now - IN_FLIGHT_MS;
    return this.#open.slice(this.#open.indexOf(turn) + 1).findLast(arrived) ?? turn;
  }

  #hasNewerInput(turn: Turn): boolean {
    return this.#open.slice(this.#open.indexOf(turn) + 1).some((newer) => newer.awaitsAnswer);
  }

  #timeoutAt({ state }: Turn): number {
    const { serviceDeadline } = this.#hooks;
    if (state.name === 'filler-sent') return serviceDeadline(state.at, FOLLOW_UP_MS);
    if (state.name !== 'sent') return Infinity;
    return serviceDeadline(Math.max(state.at, this.#hooks.busyUntil()), ANSWER_MS);
  }

  /** When to stop waiting for a new stream to transcribe a turn's speech again. */
  #replayedAt({ input, inputPending, transcript }: Turn): number {
    const replaying = input.kind === 'speech' && inputPending && transcript.replaying;
    return replaying ? this.#hooks.serviceDeadline(-Infinity, REPLAY_MS) : -Infinity;
  }

  #timedOut(turn: Turn, now: number): boolean {
    if (turn.state.name === 'sent') return now >= this.#timeoutAt(turn);
    return turn.replies.some((reply) => reply.isStalled(now));
  }

  #isOver(turn: Turn, now: number): boolean {
    if (!turn.replies.every((reply) => reply.isOver(now))) return false;
    if (turn.state.name !== 'answered') return !turn.active && turn.state.name !== 'checking';
    return !turn.calls.some((call) => this.#hooks.keepsTurnOpen(call, now));
  }

  #end(turn: Turn): void {
    this.#open = this.#open.filter((open) => open !== turn);
    turn.end();
    if (turn.reason === 'error') this.#failures++;
    this.#hooks.onEnd(turn);
  }
}

/** When the model was last given something of this turn's that it has yet to answer; Infinity if nothing. */
function askedAt({ state, calls }: Turn): number {
  if ('at' in state) return state.at;
  if (state.name !== 'answered') return Infinity;
  return Math.min(...calls.map(({ sentAt }) => sentAt));
}

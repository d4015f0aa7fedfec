import { randomId } from '../../core/index.js';
import type { TurnEndReason, TurnFailure } from '../events.js';
import type { HistoryEntry } from './history.js';
import type { Reply } from './reply.js';
import type { StepContext } from './step.js';
import type { ToolCall } from './tool-calls.js';
import { UserTranscript } from './user-transcript.js';

/** What began a turn. A `follow-up` carries on for a turn that has ended, and `model` answers nothing that we know of. */
export type TurnKind = 'speech' | 'typed' | 'notice' | 'follow-up' | 'model';

type TurnState =
  /** No event has named it yet, as while its notice waits for a pause. */
  | { name: 'new' }
  | { name: 'open' }
  /** It takes no more output, and waits only for what it has to play. */
  | { name: 'closing'; interrupted: boolean }
  | { name: 'ended'; interrupted: boolean };

/** One input, and all that the model does about it. */
export class Turn {
  readonly id = randomId();
  readonly transcript = new UserTranscript();
  readonly replies: Reply[] = [];
  readonly calls: ToolCall[] = [];
  /** Its input's place in the history. */
  entry: HistoryEntry | undefined;
  /** Where each of its utterances begins in the input buffer, as far as the service has said. */
  readonly utterancesMs: number[] = [];
  inputEndedAt: number | undefined;
  /** The time from the end of the user's input to the first audio. */
  latencyMs: number | undefined;
  uninterruptible = false;
  /** Whether it has taken over an earlier turn's request, so that a reply in it may be that turn's. */
  shared = false;
  /** Whether it has had its one second try on a new stream. */
  retried = false;
  /** Whether its input, or some of its reply, was blocked. */
  blocked = false;
  /** How many times the model was asked to say something safe in place of a reply. */
  dictations = 0;
  /** Set if it will end with the reason `error`. */
  failure: TurnFailure | undefined;
  #state: TurnState = { name: 'new' };

  constructor(
    readonly kind: TurnKind,
    readonly beganAt: number,
    /** The calls for the same request of the user's: its own, and those of the turns that it follows up or that follow it up. */
    readonly requestCalls: ToolCall[] = [],
  ) {}

  get state(): TurnState['name'] {
    return this.#state.name;
  }

  get reason(): TurnEndReason {
    if (this.failure) return 'error';
    return 'interrupted' in this.#state && this.#state.interrupted ? 'interrupted' : 'complete';
  }

  /** What the assistant has said in it. */
  get text(): string {
    return this.replies.flatMap(({ text }) => text || []).join(' ');
  }

  get toolsRunning(): boolean {
    return this.calls.some(({ state }) => state.name !== 'done');
  }

  begin({ effects }: StepContext): void {
    this.#state = { name: 'open' };
    effects.push({ type: 'begin-turn', turn: this });
  }

  /** Newer input has taken over. `owed`: the turn had not had its whole answer. */
  supersede(owed: boolean): void {
    if (this.state === 'open') this.#state = { name: 'closing', interrupted: owed };
  }

  interrupt(): void {
    if (this.state === 'open' || this.state === 'closing')
      this.#state = { name: 'closing', interrupted: true };
  }

  fail(failure: TurnFailure): void {
    if (this.state !== 'open' && this.state !== 'closing') return;
    if (this.reason === 'complete') this.failure = failure;
    this.interrupt();
  }

  end(): void {
    this.#state = { name: 'ended', interrupted: this.reason === 'interrupted' };
  }
}

/** The turns that have begun and not ended, oldest first. More than one is open when input overlaps a reply. */
export class Turns {
  readonly #context: StepContext;
  #all: Turn[] = [];

  constructor(context: StepContext) {
    this.#context = context;
  }

  get all(): readonly Turn[] {
    return this.#all;
  }

  /** The turn whose reply nothing may interrupt. */
  get uninterruptible(): Turn | undefined {
    return this.#all.find(({ uninterruptible }) => uninterruptible);
  }

  /** Makes a turn that `open` will begin. */
  create(kind: TurnKind): Turn {
    return new Turn(kind, this.#context.now);
  }

  /** Gives the turn that output for this one belongs in: itself, or a new one if it takes no more. */
  open(turn: Turn): Turn {
    if (turn.state === 'open') return turn;
    const opened = turn.state === 'new' ? turn : new Turn('follow-up', turn.beganAt, turn.requestCalls);
    this.#all.push(opened);
    opened.begin(this.#context);
    return opened;
  }

  end(turn: Turn): void {
    this.#all = this.#all.filter((other) => other !== turn);
    turn.end();
  }
}

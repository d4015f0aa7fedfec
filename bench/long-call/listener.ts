import type { NovaSonicSession, SessionEvent } from 'sonic-hand';
import type { ManualClock } from 'sonic-hand/emulators';
import { MS_PER_CHARACTER, type Model } from './model.js';
import { inputOf, type Exchange } from './plan.js';

/** How far the history may be from the audio for each cut: two words. */
const CUT_MS = 12 * MS_PER_CHARACTER;

/** What became of one input. */
export interface Outcome {
  reported: number;
  /** Whether it was added to the unanswered turn of an earlier utterance. */
  merged?: boolean;
  /** How many of its replies played in whole or in part, and whether the last did in whole. */
  replies: number;
  whole: boolean;
  /** Its turn's reason, or `continued` if the caller went on before any answer and the turn took in both. */
  reason?: string;
  /** Whether the guardrail blocked anything in its turn. */
  blocked?: boolean;
  /** Whether the session reported a tool call for it, and whether the guardrail refused it. */
  call?: 'made' | 'blocked';
  /** Whether later typed text interrupted its turn, and its words stayed in the history. */
  overtaken?: boolean;
}

/** The caller's side of the call: it plays the audio, follows the events, and holds the history against both. */
export class Listener {
  readonly problems: string[] = [];
  readonly seen = new Set<string>();
  readonly outcomes: Outcome[];
  readonly toolResults: Uint8Array;
  readonly #session: NovaSonicSession;
  readonly #clock: ManualClock;
  readonly #model: Model;
  readonly #plan: Exchange[];
  /** The outcome that each running tool call belongs to, by the call's id. */
  readonly #calls = new Map<string, Outcome>();
  #lastTyped = -1;
  /** The inputs of each open turn. */
  readonly openTurns = new Map<string, number[]>();
  /** What has happened since the history was last checked, which ended in `lastWord`. */
  #unchecked = { playedMs: 0, cuts: 0, finals: [] as string[], lastWord: '' };
  /** The last check's problem, if one more cut would explain it. */
  #unexplained: string | undefined;

  constructor(session: NovaSonicSession, clock: ManualClock, model: Model, plan: Exchange[]) {
    this.#session = session;
    this.#clock = clock;
    this.#model = model;
    this.#plan = plan;
    this.outcomes = plan.map(() => ({ reported: 0, replies: 0, whole: false }));
    this.toolResults = new Uint8Array(plan.length);
  }

  async run(): Promise<void> {
    const play = async (): Promise<void> => {
      for await (const { samples, sampleRate } of this.#session.audio()) {
        this.#unchecked.playedMs += (samples.length * 1000) / sampleRate;
      }
    };
    const follow = async (): Promise<void> => {
      for await (const event of this.#session) this.#take(event);
    };
    await Promise.all([play(), follow()]);
  }

  #take(event: SessionEvent): void {
    this.seen.add(
      event.type === 'reconnect' ? `${event.reason}${event.forced ? ', forced' : ''}` : event.type,
    );
    if (event.type === 'reconnect' && event.replyCut) this.#takeCutReply();
    if (event.type === 'interrupted') this.#unchecked.cuts++;
    if (event.type === 'approval') this.seen.add(`approval ${event.status}`);
    if (event.type === 'guardrail') {
      this.seen.add(`${event.source} ${event.error ? 'failed' : event.action}`);
      for (const input of this.openTurns.get(event.turnId) ?? [])
        (this.outcomes[input] as Outcome).blocked = true;
    }
    if (event.type === 'tool-call') {
      const outcome = this.outcomes[inputOf(event.input)] as Outcome;
      outcome.call = 'made';
      this.#calls.set(event.callId, outcome);
    }
    if (event.type === 'tool-result') {
      const outcome = this.#calls.get(event.callId);
      if (outcome && !event.result.ok && event.result.error.code === 'blocked') outcome.call = 'blocked';
      this.#calls.delete(event.callId);
    }
    if (event.type === 'tool-result' && event.result.ok && event.name !== 'transfer') {
      const { done } = event.result.output as { done: number };
      this.toolResults[done] = 1;
    }
    if (event.type === 'transcript') {
      if (event.text.split(' ').some((word) => this.#model.banned.has(word)))
        this.problems.push(`A transcript has blocked words: ${event.text}`);
      const inputs = this.openTurns.get(event.turnId) ?? [];
      this.openTurns.set(event.turnId, inputs);
      if (event.role === 'user' && this.#plan[Number(event.text)]?.typed)
        this.#lastTyped = Number(event.text);
      if (event.role === 'user') inputs.push(...event.text.split(' ').map(Number));
      else if (event.final) this.#unchecked.finals.push(event.text);
    }
    if (event.type !== 'turn-end') return;
    this.seen.add(`turn ${event.reason}`);
    const inputs = this.openTurns.get(event.turnId) ?? [];
    for (const input of inputs) {
      const outcome = this.outcomes[input] as Outcome;
      // A new stream may split a turn of several utterances, and then reports the later ones again.
      if (!outcome.merged) outcome.reported++;
      outcome.merged = input !== inputs[0];
      outcome.reason = input === inputs.at(-1) ? event.reason : 'continued';
      if (event.reason === 'interrupted' && this.#lastTyped > input)
        outcome.overtaken = this.#isInHistory(input);
    }
    this.openTurns.delete(event.turnId);
    if (this.openTurns.size === 0) this.#checkHistory();
  }

  #isInHistory(input: number): boolean {
    return this.#session.history.some(
      ({ role, text }) => role === 'user' && text.split(' ').includes(String(input)),
    );
  }

  /** A lost stream's cut is reported once the next stream is open, which may be after its turn was checked. */
  #takeCutReply(): void {
    this.seen.add('reply cut');
    if (this.#unexplained && this.#unchecked.playedMs === 0)
      this.problems.splice(this.problems.indexOf(this.#unexplained), 1);
    else this.#unchecked.cuts++;
    this.#unexplained = undefined;
  }

  /** The new words of the history must be the final transcripts, and take as long to say as the audio played. */
  #checkHistory(): void {
    const { playedMs, cuts, finals, lastWord } = this.#unchecked;
    const all = this.#session.history
      .flatMap(({ role, text }) => (role === 'assistant' ? text : []))
      .join(' ');
    const text = all.slice(lastWord ? all.lastIndexOf(lastWord) + lastWord.length : 0).trim();
    const words = text.split(' ').filter(Boolean);
    const note = (problem: string): number =>
      this.problems.push(`At ${this.#clock.now()} ms ${problem}: ${text}`);

    if (text !== finals.join(' '))
      note(`the final transcripts were "${finals.join(' ')}", but the history has`);
    if (new Set(words).size < words.length) note('the history repeats a word');
    const allowedMs = cuts * CUT_MS + finals.length * MS_PER_CHARACTER + 1;
    const excessMs = Math.abs(text.length * MS_PER_CHARACTER - playedMs) - allowedMs;
    if (excessMs > 0) note(`${playedMs} ms played of`);
    this.#unexplained = excessMs > 0 && excessMs <= CUT_MS ? this.problems.at(-1) : undefined;

    const { replies } = this.#model;
    const last = replies.findLastIndex((reply) => words.includes(reply.words[0] ?? ''));
    for (const reply of replies.splice(0, last + 1)) {
      const said = words.filter((word) => reply.words.includes(word));
      if (said.some((word, at) => word !== reply.words[at])) note('the history skips a word');
      const outcome = this.outcomes[reply.input ?? -1];
      if (!outcome || said.length === 0) continue;
      outcome.replies++;
      outcome.whole = said.length === reply.words.length;
    }
    this.#unchecked = { playedMs: 0, cuts: 0, finals: [], lastWord: words.at(-1) ?? lastWord };
  }
}

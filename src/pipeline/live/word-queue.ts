import { randomId, type Clock } from '../../core/index.js';
import { spelledText } from '../../hand/index.js';
import type { Presence, PublisherEvent } from '../../iot/index.js';
import { wasStopped } from '../edge/edge-agent.js';
import type { KeyWord } from './key-words.js';

const MAX_WAITING = 100;
/** The least time allowed from a word's message to its first letter: a pause and a move. A slower hand is measured. */
const MIN_START_MS = 1500;
/** Added to the measured time, since some first letters are further away than others. */
const START_MARGIN_MS = 300;
const STARTS_KEPT = 8;
/** A hand that says nothing for this long has lost the word, or has ended it without saying so. */
const SILENCE_MS = 15_000;

/** `busy`: the hand had other words to spell. `offline`: it or the broker was away. `stopped`: someone stopped it. */
export type SkipReason = 'busy' | 'offline' | 'stopped';

export interface WaitingWord extends KeyWord {
  turnId: string;
  captionAt: number;
}

/** What the hand is spelling: a word of ours, or another sender's sentence. */
interface Spelling {
  id: string | undefined;
  own?: { captionAt: number; sentAt: number; letters: number; shown: number };
}

export interface WordQueueHooks {
  publish(id: string, word: WaitingWord): Promise<void>;
  onSkipped(word: WaitingWord, reason: SkipReason): void;
  /** A word that was published began late, or did not end as `done`. */
  onUnsigned(): void;
}

/** Keeps the words that wait for the hand, and publishes one whenever the hand is free and can still begin it in time. */
export class WordQueue {
  readonly #clock: Clock;
  readonly #maxLagMs: number;
  readonly #hooks: WordQueueHooks;
  /** The most wanted first, and among equals the oldest. */
  #waiting: WaitingWord[] = [];
  #spelling: Spelling | undefined;
  #heardAt = -Infinity;
  #ready = true;
  #connectionId: string | undefined;
  #startsMs: number[] = [];
  #cancelTimer = (): void => {};
  #onIdle: (() => void)[] = [];

  constructor(clock: Clock, maxLagMs: number, hooks: WordQueueHooks) {
    this.#clock = clock;
    this.#maxLagMs = maxLagMs;
    this.#hooks = hooks;
  }

  add(words: KeyWord[], turnId: string): void {
    const captionAt = this.#clock.now();
    const added = words.map((word) => ({ ...word, turnId, captionAt }));
    this.#waiting = [...this.#waiting, ...added].sort((a, b) => a.rank - b.rank);
    this.#advance();
  }

  /** Resolves once no word waits, and with `signed` once the hand has ended the last. */
  async drained(signed: boolean): Promise<void> {
    while (this.#waiting.length > 0 || (signed && this.#spelling?.own)) {
      await new Promise<void>((resolve) => this.#onIdle.push(resolve));
    }
  }

  /** Skips the words that wait. With `forGood`, it stops following the hand too. */
  clear(forGood = false): void {
    for (const word of this.#waiting.splice(0)) this.#hooks.onSkipped(word, 'stopped');
    if (forGood) this.#end(false);
    this.#ready &&= !forGood;
    this.#advance();
  }

  takePresence({ online, hand = 'ready', queue, connectionId }: Presence): void {
    // An agent that has just connected, and has nothing to do, never got the word.
    if (connectionId !== this.#connectionId && queue === 0) this.#end(false);
    this.#connectionId = connectionId;
    this.#ready = online && hand === 'ready';
    this.#advance();
  }

  takeEvent(event: PublisherEvent): void {
    if (event.type !== 'status' && (event.type !== 'state' || event.repeat)) return;
    const now = this.#clock.now();
    const id = event.sentenceId;
    this.#heardAt = now;
    if (event.type === 'state' && id && !event.last) this.#spelling ??= { id };
    const own = this.#spelling?.own;
    if (event.type === 'status') {
      const ended = id === this.#spelling?.id;
      if (ended) this.#end(event.status === 'done');
      // The news of another sender's clear comes only after this, and no word may begin in between.
      if (ended && wasStopped(event)) return this.clear();
    } else if (own && (id ?? this.#spelling?.id) === this.#spelling?.id) {
      if (own.shown === 0 && now > own.captionAt + this.#maxLagMs) this.#hooks.onUnsigned();
      if (own.shown++ === 0) this.#startsMs = [...this.#startsMs.slice(1 - STARTS_KEPT), now - own.sentAt];
      // An agent that names no sentence sends no status, so its letters are counted.
      if (!id && own.shown >= own.letters) this.#end(true);
    }
    this.#advance();
  }

  #end(signed: boolean): void {
    if (this.#spelling?.own && !signed) this.#hooks.onUnsigned();
    this.#spelling = undefined;
  }

  /** One slow start must not rule out every later word, so at least a fifth of the lag is always allowed. */
  #lastChance({ captionAt }: WaitingWord): number {
    const startMs = Math.max(MIN_START_MS, ...this.#startsMs.map((ms) => ms + START_MARGIN_MS));
    return captionAt + Math.max(this.#maxLagMs - startMs, this.#maxLagMs / 5);
  }

  #advance(): void {
    const now = this.#clock.now();
    if (now >= this.#heardAt + SILENCE_MS) this.#end(false);
    const kept = this.#waiting.filter((word) => now < this.#lastChance(word)).slice(0, MAX_WAITING);
    for (const word of this.#waiting)
      if (!kept.includes(word)) this.#hooks.onSkipped(word, this.#ready ? 'busy' : 'offline');
    this.#waiting = kept;
    const next = this.#ready && !this.#spelling ? this.#waiting.shift() : undefined;
    if (next) this.#publish(next, now);

    const silentAt = this.#spelling ? this.#heardAt + SILENCE_MS : Infinity;
    const wakeAt = Math.min(silentAt, ...this.#waiting.map((word) => this.#lastChance(word)));
    this.#cancelTimer();
    if (wakeAt < Infinity) this.#cancelTimer = this.#clock.after(wakeAt - now, () => this.#advance());
    for (const resolve of this.#onIdle.splice(0)) resolve();
  }

  #publish(word: WaitingWord, now: number): void {
    const letters = spelledText(word.word).replaceAll(' ', '').length;
    const spelling = { id: randomId(), own: { captionAt: word.captionAt, sentAt: now, letters, shown: 0 } };
    this.#spelling = spelling;
    this.#heardAt = now;
    this.#hooks.publish(spelling.id, word).catch(() => {
      if (this.#spelling === spelling) this.#end(false);
      this.#advance();
    });
  }
}

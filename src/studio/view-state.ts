import { randomId, type Clock } from '../core/index.js';
import { signTable, spell } from '../hand/index.js';
import type { FingerAngles } from '../iot/index.js';
import { wasStopped } from '../pipeline/index.js';
import type { SentenceView, StudioState } from './protocol.js';

/** Finished sentences beyond these are forgotten. */
const KEPT_SENTENCES = 20;
const KEPT_CAPTIONS = 6;
const NEXT_LETTERS = 12;
/** How many letters of a word are shown on either side of the current one. */
const WORD_REACH = 24;
const MAX_SIGNED = 8000;
const UNKNOWN = 'The outcome is not known';
const MAX_URL_LENGTH = 8192;
const SIGNS = signTable();

/** What the pipeline reports. */
export type StageEvent =
  | { type: 'heard'; text: string }
  | { type: 'caption'; text: string; words: string[] }
  | { type: 'skipped'; word: string }
  /** The hand's queue is empty. */
  | { type: 'idle' }
  | { type: 'sentence'; id: string; text: string }
  | { type: 'letter'; sentenceId: string; letter: string; index?: number; fingers: FingerAngles }
  | { type: 'signed'; sentenceId: string; signed: string; skipped: string[] }
  | { type: 'unsigned'; sentenceId: string; reason?: string }
  | { type: 'video'; url: string }
  | { type: 'progress' | 'warning'; message: string };

interface Progress {
  view: SentenceView;
  /** Each letter, with the space before it if it starts a word. */
  letters: string[];
  sentAt: number;
  firstLetterAt?: number;
}

const isOpen = ({ status }: SentenceView): boolean => status === 'waiting' || status === 'signing';
/** A failed sentence is not final: an edge agent may sign it after a restart. */
const isFinal = ({ status }: SentenceView): boolean => status === 'done' || status === 'stopped';

/** Turns the pipeline's events into the state that pages show. */
export class ViewState {
  readonly #state: StudioState;
  readonly #clock: Clock;
  readonly #rows = new Map<string, Progress>();
  #inputAt: number | undefined;
  #freeAt = -Infinity;

  constructor(state: StudioState, clock: Clock) {
    this.#state = state;
    this.#clock = clock;
  }

  /** How many sentences are on their way to the hand, or being signed. */
  get unsigned(): number {
    return this.#open.length;
  }

  get #open(): SentenceView[] {
    return this.#state.sentences.filter(isOpen);
  }

  /** Starts the model's stopwatch. */
  noteInput(): void {
    this.#inputAt = this.#clock.now();
    this.#state.warning = undefined;
  }

  /** The agent reports a stop as a failure, which it is not for someone who asked for it. */
  noteStop(stopping = true): void {
    for (const view of this.#open) view.stopping = stopping;
  }

  /** Lists a typed text that never left for the hand. */
  addUnsent(text: string, status: 'stopped' | 'failed'): void {
    const note = status === 'stopped' ? 'Stopped before it was sent' : 'Not sent';
    this.#end(this.#add(randomId(), text).view.id, status, note);
  }

  apply(event: StageEvent): void {
    const state = this.#state;
    switch (event.type) {
      case 'heard':
        state.heard = event.text;
        return this.noteInput();
      case 'caption':
        state.heard = event.text;
        return this.#caption(event.text, event.words);
      case 'skipped': {
        const caption = state.captions.find(({ words }) => words.includes(event.word));
        return void caption?.words.splice(caption.words.indexOf(event.word), 1);
      }
      case 'sentence':
        this.#add(event.id, event.text);
        if (state.live) return;
        state.heard = undefined;
        return this.#caption(event.text, []);
      case 'letter':
        return this.#show(event);
      case 'signed':
        return this.#finish(event);
      case 'unsigned':
        if (wasStopped(event) || this.#rows.get(event.sentenceId)?.view.stopping)
          return this.#end(event.sentenceId, 'stopped', 'Stopped');
        return this.#end(event.sentenceId, 'failed', event.reason ?? 'Not signed');
      case 'idle':
        return this.#endForeign();
      case 'video':
        // It comes from the network, and ends up in a `src`.
        if (/^https?:\/\//i.test(event.url) && event.url.length <= MAX_URL_LENGTH) state.video = event.url;
        return;
      case 'progress':
        if (state.speech.status === 'loading') state.speech.message = event.message;
        return;
      case 'warning':
        state.warning = event.message;
    }
  }

  /** Ends every open sentence when the pipeline has failed. A hand elsewhere may still sign them. */
  abandon(): void {
    for (const { id } of this.#open) this.#end(id, 'failed', this.#state.remote ? UNKNOWN : 'Broken off');
  }

  #caption(text: string, words: string[]): void {
    const { captions, timings } = this.#state;
    if (captions.push({ id: randomId(), text, words: [...words] }) > KEPT_CAPTIONS) captions.shift();
    if (this.#inputAt !== undefined) timings.model = this.#clock.now() - this.#inputAt;
    this.#inputAt = undefined;
  }

  #add(id: string, text?: string): Progress {
    const view: SentenceView = { id, text, signed: '', next: '', status: 'waiting' };
    const letters = spell(text ?? '', SIGNS).letters.map(
      ({ letter, afterSpace }) => `${afterSpace ? ' ' : ''}${letter}`,
    );
    const progress = { view, letters, sentAt: this.#clock.now() };
    this.#rows.set(id, progress);
    this.#state.sentences.push(view);
    return progress;
  }

  #show({ sentenceId, letter, index = -1, fingers }: Extract<StageEvent, { type: 'letter' }>): void {
    const progress = this.#rows.get(sentenceId) ?? this.#add(sentenceId);
    const { view, letters, sentAt } = progress;
    if (isFinal(view)) return;
    this.#endForeign(view);
    if (progress.firstLetterAt === undefined) {
      progress.firstLetterAt = this.#clock.now();
      this.#state.timings.delivery = progress.firstLetterAt - Math.max(sentAt, this.#freeAt);
      this.#state.timings.signing = undefined;
    }
    // The index also accounts for the letters of an outage, and for a sentence that the hand starts again.
    const expected = letters[index]?.trim() === letter;
    const before = expected ? letters.slice(0, index).join('') : index === 0 ? '' : view.signed;
    const after = expected ? letters.slice(index + 1) : [];
    // A remote agent may repeat itself without end.
    view.signed = `${before}${expected ? letters[index] : letter}`.slice(0, MAX_SIGNED);
    Object.assign(view, { status: 'signing', note: undefined, next: after.slice(0, NEXT_LETTERS).join('') });

    const begun = [...view.signed.slice(view.signed.lastIndexOf(' ') + 1)].slice(-WORD_REACH);
    const rest = after.slice(0, WORD_REACH).join('').split(' ')[0]!;
    const count = (this.#state.shown?.count ?? 0) + 1;
    this.#state.shown = { letter, fingers, count, word: [...begun, ...rest], at: begun.length - 1 };
  }

  #finish({ sentenceId, signed, skipped }: Extract<StageEvent, { type: 'signed' }>): void {
    const progress = this.#rows.get(sentenceId);
    if (!progress || isFinal(progress.view)) return;
    // The outcome has every letter, also those whose states were lost in an outage.
    const whole = progress.letters.join('');
    const differs = (shown: string): boolean => shown.replaceAll(' ', '') !== signed;
    if (signed && differs(progress.view.signed))
      progress.view.signed = differs(whole) ? signed.slice(0, MAX_SIGNED) : whole;
    const missing = [...new Set(skipped)].filter((character) => !/[.,!?'’]/.test(character)).join(' ');
    const outcome = progress.view.signed || !missing ? 'Signed' : 'Not signed';
    this.#end(sentenceId, 'done', missing ? `${outcome}. No handshape for ${missing}` : outcome);
  }

  /** Nobody here can ask for the outcome of another sender's sentence, so it ends once the hand has left it. */
  #endForeign(current?: SentenceView): void {
    for (const view of this.#open) {
      if (view.text === undefined && view !== current) this.#end(view.id, 'failed', UNKNOWN);
    }
  }

  #end(id: string, status: SentenceView['status'], note: string): void {
    const progress = this.#rows.get(id);
    if (!progress || isFinal(progress.view)) return;
    Object.assign(progress.view, { status, note, next: '', stopping: undefined });
    this.#freeAt = this.#clock.now();
    const { sentences, timings } = this.#state;
    if (progress.firstLetterAt !== undefined) timings.signing = this.#freeAt - progress.firstLetterAt;
    const ended = sentences.filter((view) => !isOpen(view));
    for (const oldest of ended.slice(0, -KEPT_SENTENCES)) {
      sentences.splice(sentences.indexOf(oldest), 1);
      this.#rows.delete(oldest.id);
    }
  }
}

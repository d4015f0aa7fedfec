import { find, setText } from './dom.js';
import { describeHand, describeSentence, hasEnded, obstacle } from './state.js';
import type { PageState, Sentence, Status } from './state.js';

const MAX_SENTENCES = 50;
const RELOADED = 'Not known. The page was reloaded before the hand answered';

/** Holds the page's one state, and draws it after each change. A hand's sentences last as long as the tab's sign-in. */
export class Store {
  readonly #key: string;
  #state: PageState;

  constructor(device: string) {
    this.#key = `sentences:${device}`;
    const saved = JSON.parse(sessionStorage.getItem(this.#key) ?? '[]') as Sentence[];
    const sentences = saved.map((sentence): Sentence =>
      hasEnded(sentence) ? sentence : { ...sentence, status: 'unknown', outcome: RELOADED },
    );
    this.#state = { link: 'connecting', sentences };
    draw(this.#state);
  }

  get state(): Readonly<PageState> {
    return this.#state;
  }

  update(change: Partial<PageState>): void {
    this.#state = { ...this.#state, ...change };
    // What the hand was doing before an outage says nothing of what it does afterwards.
    if (obstacle(this.#state)) this.#state.activity = undefined;
    draw(this.#state);
    if (change.sentences) sessionStorage.setItem(this.#key, JSON.stringify(change.sentences));
  }

  add(sentence: Omit<Sentence, 'times'>): void {
    const { sentences, activity } = this.#state;
    this.update({
      sentences: [{ ...sentence, times: '' }, ...sentences].slice(0, MAX_SENTENCES),
      activity: activity === 'stopped' ? undefined : activity,
    });
  }

  addTime(id: string, step: string, ms: number): void {
    this.#edit(id, (old) => ({ ...old, times: `${old.times}${step}: ${Math.round(ms)}\u00a0ms. ` }));
  }

  /** An ended sentence is left alone, because the hand's status can overtake the broker's acknowledgement. */
  setOutcome(id: string, status: Status, outcome: string): void {
    this.#edit(id, (old) => (hasEnded(old) ? old : { ...old, status, outcome }));
  }

  #edit(id: string, edit: (sentence: Sentence) => Sentence): void {
    // Other users' sentences are not listed.
    if (!this.#state.sentences.some((sentence) => sentence.id === id)) return;
    this.update({ sentences: this.#state.sentences.map((old) => (old.id === id ? edit(old) : old)) });
  }
}

function draw(state: PageState): void {
  setText(find('#presence'), describeHand(state));
  find('#presence').classList.toggle('trouble', state.link !== 'connecting' && obstacle(state) !== undefined);
  for (const sentence of state.sentences.toReversed()) {
    const row = rowOf(sentence.id);
    row.dataset.state = sentence.status;
    setText(find('.text', row), sentence.text);
    setText(find('.outcome', row), describeSentence(sentence, state));
    setText(find('.times', row), sentence.times);
  }
  find('#sentences').children[MAX_SENTENCES]?.remove();
}

/** A sentence's row, which is added at the top if it is new. */
function rowOf(id: string): HTMLElement {
  const existing = document.querySelector<HTMLElement>(`li[data-id="${CSS.escape(id)}"]`);
  if (existing) return existing;
  const row = find('li', document.importNode(find<HTMLTemplateElement>('#sentence').content, true));
  row.dataset.id = id;
  find('#sentences').prepend(row);
  return row;
}

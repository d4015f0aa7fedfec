import { sleep, systemClock } from '../../../core/index.js';
import { mapFingers, spelledText } from '../../../hand/index.js';
import type { AmazingHandElement } from '../../../hand-element/index.js';
import { byId, setText } from '../dom.js';
import { showWord } from './captions.js';

/** For a studio with no `--words`. Together they have every letter. */
const DEFAULT_WORDS =
  'Alice Bob Cairo David Emma Fiji Grace Hugo Ivy Jack Kyoto Lucy Max Nora Oslo Paris Quinn Ruby Sam Texas Utah Vera Will Zoe';
/** A letter is held this long even if the way to it took all of its time. */
const MIN_HOLD_MS = 150;
const POLL_MS = 30;
/** How far the fingers give between the two letters of a double. */
const BOUNCE_DEGREES = 15;

const lettersOf = (text: string): string => spelledText(text).replaceAll(' ', '');

/** A reading drill. Only this page's 3D hand spells, so no other tab, and no talk, is disturbed. */
export class Practice {
  active = false;
  readonly #hand = byId<AmazingHandElement>('hand');
  readonly #answer = byId<HTMLInputElement>('answer');
  #words = DEFAULT_WORDS.split(' ');
  /** The words that this round has yet to ask. */
  #unasked: string[] = [];
  #word = '';
  #answered = false;
  #score = { right: 0, asked: 0 };
  #spelling = new AbortController();

  constructor() {
    byId('again').onclick = () => this.#spell();
    byId('pace').onchange = () => this.#spell();
    byId('practice').onsubmit = (event) => {
      event.preventDefault();
      if (this.#answered) this.#next();
      else this.#check();
    };
  }

  useWords(words: readonly string[]): void {
    const signable = words.filter((word) => lettersOf(word) !== '');
    if (signable.length > 0) this.#words = signable;
  }

  toggle(): void {
    this.active = !this.active;
    document.body.classList.toggle('practising', this.active);
    byId('practise').setAttribute('aria-pressed', String(this.active));
    // The hand's own accessible name would give each letter away.
    this.#hand.label = this.active ? 'Robot hand spelling a word' : null;
    // The talk's pose must be set anew afterwards.
    delete this.#hand.dataset.shown;
    this.#spelling.abort();
    if (this.active) this.#next();
  }

  #next(): void {
    if (this.#unasked.length === 0) this.#unasked = [...this.#words];
    this.#word = this.#unasked.splice(Math.floor(Math.random() * this.#unasked.length), 1)[0]!;
    this.#answered = false;
    this.#answer.value = '';
    setText(byId('verdict'), '');
    setText(byId('check'), 'Check');
    this.#spell();
  }

  #check(): void {
    const right = lettersOf(this.#answer.value) === lettersOf(this.#word);
    this.#answered = true;
    this.#score.asked++;
    if (right) this.#score.right++;
    setText(byId('verdict'), `${right ? 'Right:' : 'It was'} ${this.#word}`);
    setText(byId('score'), `${this.#score.right} of ${this.#score.asked} right`);
    setText(byId('check'), 'Next word');
    // The hand spells the word once more, now with its letters in view.
    this.#spell();
  }

  #spell(): void {
    this.#spelling.abort();
    const { signal } = (this.#spelling = new AbortController());
    this.#answer.focus();
    this.#play(signal).catch((error: unknown) => signal.aborted || reportError(error));
  }

  async #play(signal: AbortSignal): Promise<void> {
    const hand = this.#hand;
    const letters = [...spelledText(this.#word)];
    const letterMs = Number(byId<HTMLSelectElement>('pace').value);
    const show = (at?: number): void => showWord(this.#answered ? letters : [], at);
    const hold = async (ms: number): Promise<void> => {
      const end = systemClock.now() + ms;
      while (!hand.settled) await sleep(systemClock, POLL_MS, signal);
      await sleep(systemClock, Math.max(MIN_HOLD_MS, end - systemClock.now()), signal);
    };

    show();
    hand.letter = null;
    hand.pose = null;
    await hold(letterMs);
    for (const [at, letter] of letters.entries()) {
      if (letter === letters[at - 1]) {
        const { pose } = hand;
        const eased = (flex: number): number => flex - (Math.sign(flex) || 1) * BOUNCE_DEGREES;
        hand.pose = mapFingers((finger) => ({ ...pose[finger], flex: eased(pose[finger].flex) }));
        await hold(0);
      }
      hand.letter = letter;
      show(at);
      await hold(letterMs);
    }
    hand.letter = null;
    show();
  }
}

import { isRecord, messageOf, type Logger } from '../../core/index.js';
import { keyWords, RANK, WordList, type KeyWord } from './key-words.js';
import type { LiveOptions } from './options.js';

const MAX_WORD_LENGTH = 100;

/** Makes a caption of each sentence: its text without the hidden words, and the words for the hand. */
export class Captions {
  readonly #listed: WordList;
  readonly #never: WordList;
  readonly #choose: LiveOptions['choose'];
  readonly #logger: Logger | undefined;

  constructor({ words = [], never = [], choose }: LiveOptions, logger: Logger | undefined) {
    this.#listed = new WordList(words);
    this.#never = new WordList(never);
    this.#choose = choose;
    this.#logger = logger;
  }

  of(sentence: string): { text: string; words: KeyWord[] } {
    const text = this.#never.hide(sentence);
    const chosen = keyWords(text, this.#listed);
    try {
      return { text, words: this.#choose ? this.#ownChoice(this.#choose, text, chosen) : chosen };
    } catch (error) {
      this.#logger?.warn(`live.choose failed, so the usual words are spelled. ${messageOf(error)}`);
      return { text, words: chosen };
    }
  }

  /** A copy of an event, with the hidden words gone from all that was said. */
  hide<T>(value: T): T {
    if (typeof value === 'string') return this.#never.hide(value) as T;
    if (!isRecord(value)) return value;
    const spoken = ['text', 'input', 'result', 'output', 'sentence'].filter((key) => key in value);
    return { ...value, ...Object.fromEntries(spoken.map((key) => [key, this.hide(value[key])])) };
  }

  #ownChoice(choose: NonNullable<LiveOptions['choose']>, text: string, chosen: KeyWord[]): KeyWord[] {
    const words: unknown = choose(
      text,
      chosen.map(({ word }) => word),
    );
    const isWord = (word: unknown): word is string =>
      typeof word === 'string' && word.length <= MAX_WORD_LENGTH;
    if (!Array.isArray(words) || !words.every(isWord)) {
      throw new Error(`It must return an array of strings of up to ${MAX_WORD_LENGTH} characters.`);
    }
    const allowed = words.filter((word) => /[\p{L}\p{N}]/u.test(word) && this.#never.hide(word) === word);
    return allowed.map((word) => ({ word, rank: RANK.listed }));
  }
}

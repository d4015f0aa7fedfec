// Picks the words of a caption that a signer would fingerspell: listed words, then names, numbers and rare terms.
import { spelledText } from '../../hand/index.js';
import { isCommon } from './common-words.js';

/** A number keeps its separators, its sign and its unit's mark, since without them it is another number. */
const TOKEN =
  /(?:(?<![\p{L}\p{N}])[-−])?[$€£]?\p{N}+(?:[.,:/]\p{N}+)*(?:%|\p{L}*)|\p{L}[\p{L}\p{M}\p{N}\p{Cf}]*(?:['’]\p{L}+)*/gu;
/** A list also finds a word that an apostrophe joins to another. */
const LIST_TOKEN = /\p{N}+(?:[.,:/]\p{N}+)+|[\p{L}\p{N}][\p{L}\p{M}\p{N}\p{Cf}]*/gu;
const MIN_RARE_LETTERS = 4;
/** A word that nobody listed would keep the hand for half a minute beyond this. */
const MAX_LETTERS = 30;

/** Lower comes first. A `name-part` is an everyday word within a name, such as the "New" of "New Zealand". */
export const RANK = { listed: 0, name: 1, 'name-part': 2, number: 3, rare: 4 };

export interface KeyWord {
  word: string;
  rank: number;
}

interface Token {
  text: string;
  /** In lower case, without accents or a possessive. */
  key: string;
  start: number;
  end: number;
}

function tokensOf(text: string, pattern = LIST_TOKEN): Token[] {
  return [...text.matchAll(pattern)].map(({ 0: found, index: start }) => {
    const word = found.replace(/['’]s$/i, '');
    const key = word
      .normalize('NFKD')
      .replace(/[\p{M}\p{Cf}]/gu, '')
      .replace(/’/g, "'")
      .toUpperCase()
      .toLowerCase();
    return { text: word, key, start, end: start + word.length };
  });
}

/** A list of words and phrases, which finds them in a text as whole words. */
export class WordList {
  /** The entries by their first word. */
  readonly #entries = new Map<string, string[][]>();

  constructor(entries: readonly string[]) {
    for (const entry of entries) {
      const keys = tokensOf(entry).map(({ key }) => key);
      if (keys[0]) this.#entries.set(keys[0], [...(this.#entries.get(keys[0]) ?? []), keys]);
    }
  }

  /** Where its entries stand in a text, in order. The longest wins where two begin together. */
  find(text: string): { start: number; end: number }[] {
    const tokens = tokensOf(text);
    const forms = (at: number): string[] => {
      const key = tokens[at]?.key ?? '';
      return key.length > 3
        ? [key, key.replace(/s$/, ''), key.replace(/(?<=[sxzho])es$/, ''), key.replace(/ies$/, 'y')]
        : [key];
    };
    const found: { start: number; end: number }[] = [];
    for (let at = 0; at < tokens.length; at++) {
      const candidates = forms(at).flatMap((form) => this.#entries.get(form) ?? []);
      const matching = candidates.filter((keys) => keys.every((key, next) => forms(at + next).includes(key)));
      const length = Math.max(0, ...matching.map((keys) => keys.length));
      if (length === 0) continue;
      found.push({ start: (tokens[at] as Token).start, end: (tokens[at + length - 1] as Token).end });
      at += length - 1;
    }
    return found;
  }

  /** The text with `***` in place of each entry. */
  hide(text: string): string {
    return this.find(text).reduceRight(
      (rest, { start, end }) => `${rest.slice(0, start)}***${rest.slice(end)}`,
      text,
    );
  }
}

/** The key words of a text, the most wanted first, and each only once. */
export function keyWords(text: string, listed: WordList): KeyWord[] {
  const places = listed.find(text);
  const words = places.map(({ start, end }) => ({ word: text.slice(start, end), rank: RANK.listed }));
  const hasCase = /\p{Ll}/u.test(text);
  for (const token of tokensOf(text, TOKEN)) {
    if (places.some(({ start, end }) => token.start >= start && token.start < end)) continue;
    const opensSentence = /(?:^|(?<!\b(?:St|Mt|Mrs?|Ms|Dr))[.!?])[^\p{L}\p{N}]*$/u.test(
      text.slice(0, token.start),
    );
    const rank = rankOf(token, hasCase && /^\p{Lu}/u.test(token.text), opensSentence);
    if (rank !== undefined && token.text.length <= MAX_LETTERS) words.push({ word: token.text, rank });
  }
  // A word with a letter that the hand lacks would be spelled only in part.
  const isWhole = (word: string): boolean =>
    (word.match(/\p{L}/gu) ?? []).every((letter) => spelledText(letter) !== '');
  const spellings = words.map(({ word }) => (isWhole(word) ? spelledText(word) : ''));
  return words
    .filter((_, at) => spellings[at] !== '' && spellings.indexOf(spellings[at] ?? '') === at)
    .sort((a, b) => a.rank - b.rank);
}

function rankOf({ key }: Token, capital: boolean, opensSentence: boolean): number | undefined {
  if (/\p{N}/u.test(key)) return RANK.number;
  if (isCommon(key))
    return capital && !opensSentence && key.length > 2 && !key.includes("'") ? RANK['name-part'] : undefined;
  if (capital && key.length > 1) return RANK.name;
  return key.length >= MIN_RARE_LETTERS ? RANK.rare : undefined;
}

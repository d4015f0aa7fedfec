import { STOP_WORDS } from './stop-words.js';

const MAX_QUERY_TERMS = 128;

/** Scripts that put no spaces between words, or, as Korean does, join particles to them. */
const UNSPACED = ['Han', 'Hiragana', 'Katakana', 'Hangul', 'Thai', 'Lao', 'Khmer', 'Myanmar']
  .map((script) => `\\p{sc=${script}}`)
  .join('');
const RUN = new RegExp(`([${UNSPACED}][${UNSPACED}ー]*)`, 'u');
const WORD = /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu;
/** Accents, Hebrew and Arabic vowel points, and marks that show nothing, such as the soft hyphen. */
const IGNORED = /[\u0300-\u036f\u0591-\u05bd\u064b-\u0652\ufe00-\ufe0f]|\u0640|\u00ad/g;
const PLAIN: Record<string, string> = { ß: 'ss', æ: 'ae', œ: 'oe', ø: 'o', ł: 'l', đ: 'd', ı: 'i', ς: 'σ' };

/** What FTS5 is given for a text. It splits at the spaces, and stems. */
export function indexTerms(text: string): string {
  return words(text)
    .flatMap((word) => (RUN.test(word) ? [...word, ...pairs(word)] : fold(word)))
    .join(' ');
}

/** An FTS5 phrase for each telling word of the text. Terms hold no quotes, so no syntax. */
export function queryTerms(text: string): string[] {
  const shouted = text === text.toUpperCase();
  const terms = words(text).flatMap((word) => {
    if (RUN.test(word)) return [...pairs(word), ...loneCharacters(word)].filter(isTelling);
    // "IT" and "WHO" are names, unless the whole sentence is in capitals.
    const isAcronym = /^[A-Z]{2,}$/.test(word) && (!shouted || word === text.trim());
    return isAcronym || isTelling(fold(word)) ? fold(word) : [];
  });
  return [...new Set(terms)].slice(0, MAX_QUERY_TERMS).map((term) => `"${term}"`);
}

function words(text: string): string[] {
  const bare = text.normalize('NFKD').replace(IGNORED, '').normalize('NFC');
  return (bare.match(WORD) ?? []).flatMap((word) => word.split(RUN)).filter(Boolean);
}

function fold(word: string): string {
  return word.toLowerCase().replace(/[ßæœøłđıς]/g, (letter) => PLAIN[letter] ?? letter);
}

function isTelling(term: string): boolean {
  return !STOP_WORDS.has(term);
}

/** Overlapping pairs of characters find a word without a dictionary, which would differ between Node's versions. */
function pairs(run: string): string[] {
  const characters = [...run];
  return characters.slice(1).map((second, at) => characters[at] + second);
}

/** The words of one character, such as 猫, that pairs would miss. */
function loneCharacters(run: string): string[] {
  if ([...run].length === 1) return [run];
  const segments = new Intl.Segmenter('zh', { granularity: 'word' }).segment(run);
  return Array.from(segments, ({ segment }) => segment).filter((word) => /^\p{sc=Han}$/u.test(word));
}

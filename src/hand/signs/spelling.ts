import { SonicHandError } from '../../core/index.js';
import { ASL_ALPHABET, ASL_DIGITS, type Sign } from './asl.js';
import { markWord, numeralText, plainMark, surroundingsIn } from './number-marks.js';
import { completePose, type Pose } from '../pose.js';

/** The keyframes of every character that a hand can sign. */
export type SignTable = ReadonlyMap<string, readonly Pose[]>;

export interface Letter {
  letter: string;
  keyframes: readonly Pose[];
  /** A pause between words comes before it. */
  afterSpace: boolean;
}

const MAX_TEXT_LENGTH = 100_000;
/** A character with its accents, or an emoji with all its parts, counts as one. */
const CHARACTER = /\s|\p{RI}{2}|.(?:[\p{M}\p{EMod}]|\u200d\p{ExtPict})*/gsu;
/** O, V, W and F have the shapes of 0, 2, 6 and 9, so without a pause 12V would read as 122. */
const DIGIT_BESIDE_LOOKALIKE = /\d[OVWF]|[OVWF]\d/;

/** Latin letters that Unicode does not split into a base and an accent. */
const PLAIN: Record<string, string> = {
  Æ: 'AE',
  Œ: 'OE',
  Ø: 'O',
  Ł: 'L',
  Đ: 'D',
  Ð: 'D',
  Þ: 'TH',
  Ħ: 'H',
  ẞ: 'SS',
};

/** Capitals without accents or width. Symbols are left alone, or ™ would be spelled. */
function fold(character: string): string {
  if (!/^[\p{L}\p{Nd}]/u.test(character)) return character;
  const bare = character
    .normalize('NFKD')
    .toUpperCase()
    .replace(/[\p{M}\p{Cf}]/gu, '');
  return [...bare].map((letter) => PLAIN[letter] ?? letter).join('');
}

/** The name of a character's own sign: its capital, with its accents but without width. */
function signName(character: string): string {
  if (!/^[\p{L}\p{Nd}]/u.test(character)) return character;
  const visible = character.replace(/[\p{Cf}\p{VS}]/gu, '').normalize('NFKC');
  // The usual capital of ß is two letters.
  return visible.replace('ß', 'ẞ').toUpperCase().normalize('NFC');
}

/** The built-in signs, with the user's own checked and laid over them. */
export function signTable(overrides: Readonly<Record<string, Pick<Sign, 'keyframes'>>> = {}): SignTable {
  const table = new Map<string, readonly Pose[]>();
  for (const [key, sign] of [ASL_ALPHABET, ASL_DIGITS, overrides].flatMap((signs) => Object.entries(signs))) {
    const name = signName(key);
    if (name.match(CHARACTER)?.length !== 1 || !sign?.keyframes?.length) {
      const message = `signs[${JSON.stringify(key)}] must be named by one character and have at least one keyframe.`;
      throw new SonicHandError('invalid_argument', message);
    }
    table.set(
      name,
      sign.keyframes.map((pose) => completePose(pose)),
    );
  }
  return table;
}

/** The signs for each character, with a space for a pause, or `undefined` if it has none. */
function readings(characters: string[], signs: SignTable): (string[] | undefined)[] {
  const surroundings = surroundingsIn(characters);
  const canSign = (text = ''): boolean =>
    text.trim() !== '' && [...text].every((letter) => letter === ' ' || signs.has(letter));
  return characters.map((character, position) => {
    if (/\s/.test(character)) return [' '];
    const name = signName(character);
    if (signs.has(name)) return [name];
    const folded = fold(character);
    if (canSign(folded)) return [...folded];
    const numeral = numeralText(character, characters[position - 1], characters[position + 1]);
    if (numeral && canSign(numeral)) return [...numeral];
    const mark = plainMark(character);
    const word = markWord(mark, surroundings(position));
    if (word === undefined) return undefined;
    return signs.has(mark) ? [mark] : [...` ${word} `];
  });
}

/** Splits text into the letters to sign and the characters that have no sign. A number's marks become words. */
export function spell(text: string, signs: SignTable): { letters: Letter[]; skipped: string[] } {
  if (typeof text !== 'string' || text.length > MAX_TEXT_LENGTH) {
    throw new SonicHandError(
      'invalid_argument',
      `The text must be a string of at most ${MAX_TEXT_LENGTH} characters.`,
    );
  }
  const characters = text.match(CHARACTER) ?? [];
  const letters: Letter[] = [];
  const skipped: string[] = [];
  let gap: 'none' | 'skipped' | 'space' = 'none';
  for (const [position, reading] of readings(characters, signs).entries()) {
    if (reading === undefined) {
      skipped.push(characters[position] as string);
      if (gap === 'none') gap = 'skipped';
      continue;
    }
    for (const letter of reading) {
      if (letter === ' ') {
        gap = 'space';
        continue;
      }
      const pair = `${letters.at(-1)?.letter ?? ''}${letter}`;
      const wouldMerge = DIGIT_BESIDE_LOOKALIKE.test(pair) || (gap === 'skipped' && /\d\d/.test(pair));
      const afterSpace = letters.length > 0 && (gap === 'space' || wouldMerge);
      letters.push({ letter, keyframes: signs.get(letter) as Pose[], afterSpace });
      gap = 'none';
    }
  }
  return { letters, skipped };
}

const BUILT_IN_SIGNS = /* @__PURE__ */ signTable();

/** The letters that the built-in signs give for a text, with a space for each pause. */
export function spelledText(text: string): string {
  const { letters } = spell(text, BUILT_IN_SIGNS);
  return letters.map(({ letter, afterSpace }) => (afterSpace ? ` ${letter}` : letter)).join('');
}

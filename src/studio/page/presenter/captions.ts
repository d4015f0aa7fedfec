import type { Caption } from '../../protocol.js';
import { byId, element, syncList } from '../dom.js';

/** The sizes that a caption may take, as shares of the full one. */
const SCALES = [1, 0.85, 0.7, 0.55, 0.4, 0.3];
/** The top of the box fades out. */
const CLEAR_SHARE = 0.9;

let drawn = '';

/** The newest caption is last, and shrinks if it would not fit whole. */
export function showCaptions(captions: Caption[]): void {
  const box = byId('captions');
  // A state comes with every letter, and measuring the text each time would make the hand stutter.
  const key = JSON.stringify([captions, innerWidth, innerHeight]);
  if (key === drawn) return;
  drawn = key;
  syncList(box, captions, () => Object.assign(element('p'), { dir: 'auto' }), showCaption);
  const newest = box.lastElementChild as HTMLElement | null;
  for (const scale of SCALES) {
    newest?.style.setProperty('font-size', `${scale}em`);
    if (!newest || newest.offsetHeight <= CLEAR_SHARE * box.clientHeight) return;
  }
}

/** A word in large letters. `at` is the index of the letter that the hand shows now. */
export function showWord(letters: readonly string[], at?: number): void {
  const box = byId('word');
  const spans = letters.map((letter) => element('span', letter));
  if (at !== undefined) spans[at]?.setAttribute('aria-current', 'true');
  box.style.setProperty('--letters', String(letters.length));
  box.replaceChildren(...spans);
}

/** Leaves an unchanged caption alone, so that a screen reader does not say it again. */
function showCaption(line: HTMLElement, { text, words }: Caption): void {
  if (line.dataset.words === words.join()) return;
  line.dataset.words = words.join();
  const escaped = words.map((word) => word.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('|');
  const keyWords = new RegExp(`(?<![\\p{L}\\p{N}])(${escaped})(?![\\p{L}\\p{N}])`, 'iu');
  const pieces = words.length > 0 ? text.split(keyWords) : [text];
  line.replaceChildren(...pieces.map((piece, at) => (at % 2 === 1 ? element('mark', piece) : piece)));
}

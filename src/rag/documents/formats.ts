import { extname } from 'node:path';
import { decodeSavedText } from '../../core/index.js';
import { htmlText } from './html.js';
import { pdfText } from './pdf.js';
import { Skip } from './skip.js';

type Reader = (bytes: Uint8Array, signal?: AbortSignal) => string | Promise<string>;

const READERS = new Map<string, Reader>([
  ['.md', decodeSavedText],
  ['.markdown', decodeSavedText],
  ['.txt', decodeSavedText],
  ['.html', htmlText],
  ['.htm', htmlText],
  ['.pdf', pdfText],
]);

// eslint-disable-next-line no-control-regex -- These are the characters that text does not hold.
const CONTROL = /[\0-\x08\x0e-\x1a\x1c-\x1f\uFFFD]/g;

/** A few stray controls are the marks of an old editor. One in fifty characters is not text. */
function checkText(text: string): string {
  const clean = text.replace(CONTROL, '');
  if (text.length - clean.length > Math.max(2, text.length / 50)) {
    throw new Skip('binary', 'The file does not hold readable text. Save it as UTF-8.');
  }
  if (!clean.trim()) throw new Skip('empty', 'The file holds no text.');
  return clean.trim().normalize('NFC');
}

/** What turns this kind of file into text. */
export function readerFor(path: string): Reader {
  const read = READERS.get(extname(path).toLowerCase());
  if (!read) throw new Skip('unsupported', `Only these types are read: ${[...READERS.keys()].join(', ')}.`);
  return async (bytes, signal) => checkText(bytes.length > 0 ? await read(bytes, signal) : '');
}

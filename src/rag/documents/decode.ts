import { decodeSavedText, savedEncoding } from '../../core/index.js';
import { Skip } from './skip.js';

/** Western text has accents here and there. Cyrillic, Greek and East Asian code pages fill whole words. */
function isOtherCodePage(bytes: Uint8Array): boolean {
  const runs =
    Buffer.from(bytes.subarray(0, 65_536))
      .toString('latin1')
      .match(/[\x80-\xff]+/g) ?? [];
  const words = runs.filter((run) => new Set(run).size >= 4);
  return words.join('').length * 2 > runs.join('').length;
}

/** Decodes as `decodeSavedText` does, but never takes for Windows-1252 what plainly is not. */
export function decodeText(bytes: Uint8Array): string {
  // A zero byte shows a binary file, which is skipped as one.
  if (savedEncoding(bytes) === 'windows-1252' && !bytes.includes(0) && isOtherCodePage(bytes)) {
    throw new Skip('encoding', 'The text is not UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.');
  }
  return decodeSavedText(bytes);
}

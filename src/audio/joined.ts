// Recordings that were joined end to end, as `cat` joins them.
import type { ByteReader } from './byte-reader.js';
import type { Unreadable } from './unreadable.js';

/** The start of a WAV or AIFF file. Like the other signatures here, it is too long to occur in sound by chance. */
const PCM_START = /(RIFF|RIFX|RF64|BW64).{4}WAVE|FORM.{4}AIF[FC]/s;
/** By format, the start of a second file at which its decoder stops or goes wrong. */
const STARTS: Record<string, RegExp> = {
  flac: /fLaC.\0\0"/s,
  mov: /\0\0\0.ftyp/s,
  caf: /caff\0.\0\0desc/s,
  w64: /riff\..\xcf.\xa5\xd6/s,
  asf: /0&\xb2u.f\xcf.\xa6\xd9/s,
  vorbis: /OggS.{25}vorbis/s,
};
/** The length of the longest signature. */
const START_BYTES = 35;

const textOf = (bytes: Uint8Array): string => new TextDecoder('latin1').decode(bytes);

/** Waits for `least` bytes, and counts up to `most` of those that come before the next WAV or AIFF file. */
export async function bytesBeforeNext(reader: ByteReader, least: number, most: number): Promise<number> {
  const bytes = (await reader.peek(least + START_BYTES)).subarray(0, most + START_BYTES);
  const next = textOf(bytes).search(PCM_START);
  const ended = bytes.length < least + START_BYTES;
  // Until the input ends, its last bytes may be the beginning of a signature.
  return Math.min(most, next >= 0 ? next : bytes.length - (ended ? 0 : START_BYTES));
}

/** Passes a file on to a decoder, and warns if another file starts inside it. */
export async function* warnIfJoined(
  pieces: AsyncIterable<Uint8Array>,
  format: string,
  errors: Unreadable,
): AsyncGenerator<Uint8Array, void, undefined> {
  let text: string | undefined;
  for await (const piece of pieces) {
    // The file's own signature is passed over, by leaving out its first byte.
    text = text === undefined ? textOf(piece).slice(1) : text.slice(-START_BYTES) + textOf(piece);
    if ((STARTS[format] ?? PCM_START).test(text))
      errors.warn('is several recordings joined, so words may be missing. Give them one at a time.');
    yield piece;
  }
}

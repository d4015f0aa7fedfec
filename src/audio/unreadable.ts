import { SonicHandError } from '../core/index.js';
import { tagOf } from './byte-reader.js';

/** Formats that people often have, by their first bytes. */
const SIGNATURES: [RegExp, string][] = [
  [/^(ID3|\xff[\xe2\xe3\xf2\xf3\xfa\xfb])/, 'MP3'],
  [/^\xff[\xf0\xf1\xf8\xf9]/, 'AAC'],
  [/^fLaC/, 'FLAC'],
  [/^OggS/, 'Ogg'],
  [/^.{4}ftyp/s, 'M4A or MP4'],
  [/^.E\xdf\xa3/s, 'WebM or Matroska'],
  [/^FORM.{4}AIF/s, 'AIFF'],
  [/^caff/, 'CAF'],
  [/^#!AMR/, 'AMR'],
  [/^\.snd/, 'AU'],
  [/^riff\.\x91/, 'Wave64'],
  [/^0&\xb2u/, 'WMA'],
];

/** The errors of reading audio. Each is one line that names the file, if there is one. */
export class Unreadable {
  readonly #subject: string;
  readonly #convert: string;

  constructor(path: string | undefined) {
    this.#subject = path === undefined ? 'The input' : JSON.stringify(path);
    // A name goes into the command only if no shell would read anything into it.
    const input = path && /^[\p{L}\p{N}_./][\p{L}\p{N}_./-]*$/u.test(path) ? path : 'FILE';
    this.#convert = `ffmpeg -i ${input} -ac 1 -ar 16000 converted.wav`;
  }

  empty(): SonicHandError {
    return this.#error('is empty: it holds no audio. Record it again.');
  }

  truncated(detail: string): SonicHandError {
    return this.#error(
      `is truncated: ${detail}. Copy it again, or save what is there with: ${this.#convert}`,
    );
  }

  truncatedHeader(): SonicHandError {
    return this.#error('is truncated: it ends inside its WAV header. Copy or record it again.');
  }

  partialSample(): SonicHandError {
    return this.#error('is truncated: it ends inside a sample. Check the channels and encoding in `raw`.');
  }

  damaged(detail: string): SonicHandError {
    return this.#error(`has a damaged WAV header: ${detail}. Export it again.`);
  }

  unsupported(format: string): SonicHandError {
    return this.#error(`is ${format}, which cannot be read directly. Convert it with: ${this.#convert}`);
  }

  notWav(head: Uint8Array): SonicHandError {
    const format = SIGNATURES.find(([signature]) => signature.test(tagOf(head, 0, 12)))?.[1];
    if (format) return this.unsupported(format);
    return this.#error('is not a WAV file or any other known audio format. Give a WAV recording.');
  }

  #error(problem: string): SonicHandError {
    return new SonicHandError('invalid_data', `${this.#subject} ${problem}`);
  }
}

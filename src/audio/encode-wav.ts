import { SonicHandError } from '../core/index.js';
import { viewOf } from './byte-reader.js';
import { checkAudio, chunksOf, type AudioSource } from './chunk.js';
import { pcmToBytes, toInt16 } from './pcm.js';

const HEADER_BYTES = 44;
const MAX_DATA_BYTES = 2 ** 30;
/** A header needs a rate even when there is no audio. */
const EMPTY_RATE = 16_000;

/**
 * Reads audio to its end and returns it as a 16-bit mono WAV file of up to 1 GiB (six hours at 24 kHz).
 *
 * @example
 * await writeFile('reply.wav', await encodeWav(session.audio({ paced: false })));
 */
export async function encodeWav(source: AudioSource): Promise<Uint8Array<ArrayBuffer>> {
  const pieces: Uint8Array[] = [];
  let rate: number | undefined;
  let dataBytes = 0;
  for await (const item of chunksOf(source)) {
    const { samples, sampleRate } = checkAudio(item);
    if (sampleRate !== (rate ??= sampleRate)) {
      const message = `A WAV file has one sample rate, but ${sampleRate} Hz followed ${rate} Hz. Use a Resampler.`;
      throw new SonicHandError('invalid_argument', message);
    }
    dataBytes += 2 * samples.length;
    if (dataBytes > MAX_DATA_BYTES) {
      throw new SonicHandError('overflow', 'The WAV file would pass 1 GiB. Save the audio in parts.');
    }
    pieces.push(pcmToBytes(toInt16(samples)));
  }

  const file = new Uint8Array(HEADER_BYTES + dataBytes);
  writeHeader(file, rate ?? EMPTY_RATE);
  let at = HEADER_BYTES;
  for (const piece of pieces) {
    file.set(piece, at);
    at += piece.length;
  }
  return file;
}

function writeHeader(file: Uint8Array, sampleRate: number): void {
  const view = viewOf(file);
  const text = new TextEncoder();
  file.set(text.encode('RIFF'), 0);
  view.setUint32(4, file.length - 8, true);
  file.set(text.encode('WAVEfmt '), 8);
  view.setUint32(16, 16, true); // size of the format chunk
  view.setUint16(20, 1, true); // PCM
  view.setUint16(22, 1, true); // channels
  view.setUint32(24, sampleRate, true);
  view.setUint32(28, 2 * sampleRate, true); // bytes a second
  view.setUint16(32, 2, true); // bytes a sample
  view.setUint16(34, 16, true); // bits a sample
  file.set(text.encode('data'), 36);
  view.setUint32(40, file.length - HEADER_BYTES, true);
}

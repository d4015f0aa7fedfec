import { ByteReader, tagOf, viewOf } from '../byte-reader.js';
import { openBytes, type AudioBytes } from '../bytes.js';
import type { AudioChunk } from '../chunk.js';
import { warnIfJoined } from '../joined.js';
import type { Reading } from '../read-samples.js';
import { decodeWithFfmpeg, hasFfmpeg } from './ffmpeg.js';
import { detectFormat, type Format } from './formats.js';
import { wholePieces } from './framing.js';
import { decodeWithPackage } from './packages.js';

export interface Origin {
  source: AudioBytes;
  /** The path of `source`, if it has one. */
  path: string | undefined;
}

/** Decodes with the user's ffmpeg, or else with an optional package. */
export async function* decodeCompressed(
  format: Format,
  reading: Reading,
  { source, path }: Origin,
): AsyncGenerator<AudioChunk, void, undefined> {
  const { reader, errors, size } = reading;
  const { demuxer } = format;
  const head = tagOf(await reader.peek(64), 0, 64);
  const declaredSamples = demuxer === 'flac' ? flacSamples(await reader.peek(26)) : 0;
  const isStream = size === undefined;
  // Where the source can be read twice, the error comes before anything has acted on half a recording.
  if (!isStream) await checkWhole(source, reading);

  const pieces = warnIfJoined(wholePieces(reader, demuxer, errors), demuxer, errors);
  const chunks = (await hasFfmpeg())
    ? decodeWithFfmpeg(format, { pieces, path: isStream ? undefined : path }, reading)
    : decodeWithPackage(format, { pieces, head }, reading);
  let samples = 0;
  let sampleRate = 1;
  for await (const chunk of chunks) {
    samples += chunk.samples.length;
    sampleRate = chunk.sampleRate;
    yield chunk;
  }
  if (samples >= declaredSamples) return;
  if (samples === 0) throw errors.truncated('none of its audio is there');
  throw errors.short(samples / sampleRate, declaredSamples / sampleRate);
}

async function checkWhole(source: AudioBytes, { errors, signal }: Reading): Promise<void> {
  const { pull, close } = await openBytes(source, signal);
  try {
    const reader = new ByteReader(pull);
    const demuxer = (await detectFormat(reader))?.demuxer ?? '';
    const pieces = warnIfJoined(wholePieces(reader, demuxer, errors), demuxer, errors);
    while (!(await pieces.next()).done);
  } finally {
    close();
  }
}

/** The length in a FLAC file's STREAMINFO, which is 0 if the encoder did not know it. */
function flacSamples(head: Uint8Array): number {
  return head.length < 26 ? 0 : Number(viewOf(head).getBigUint64(18) & 0xf_ffff_ffffn);
}

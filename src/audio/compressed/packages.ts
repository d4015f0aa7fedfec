import { messageOf, present, SonicHandError, throwIfAborted } from '../../core/index.js';
import type { AudioChunk } from '../chunk.js';
import { warnIfJoined } from '../joined.js';
import { FULL_SCALE } from '../pcm.js';
import { CHUNK_SECONDS, type Reading } from '../read-samples.js';
import type { Format } from './formats.js';

interface Decoded {
  channelData: Float32Array[];
  sampleRate: number;
}

interface PackageDecoder {
  decode(bytes: Uint8Array): Decoded;
  flush?(): Decoded;
  free(): void;
}

/** The decoders of these hold no GPL code. Their sibling packages for AAC, MP4 and WebM do. */
type Codec = 'mp3' | 'flac' | 'opus' | 'vorbis';

const FLAC_HEADER_BYTES = 16;

const INSTALL_FFMPEG: Record<string, string> = {
  darwin: 'brew install ffmpeg',
  win32: 'winget install ffmpeg',
};

/** Decodes on a machine with no ffmpeg. `head` is the start of the file, where Ogg names its codec. */
export async function* decodeWithPackage(
  format: Format,
  { pieces, head }: { pieces: AsyncIterable<Uint8Array>; head: string },
  reading: Reading,
): AsyncGenerator<AudioChunk, void, undefined> {
  const decoder = await openDecoder(format, head, reading);
  // ffmpeg reads joined Vorbis files, but the package decodes them all with the first one's settings.
  if (codecOf(format.demuxer, head) === 'vorbis') pieces = warnIfJoined(pieces, 'vorbis', reading.errors);
  const attempt = (decode: () => Decoded | undefined): Decoded | undefined => {
    try {
      return decode();
    } catch (error) {
      throw reading.errors.undecodable(format.name, messageOf(error));
    }
  };
  try {
    for await (const piece of format.demuxer === 'flac' ? withWholeHeaders(pieces) : pieces) {
      // A copy, because the decoder keeps what it has not used yet.
      yield* chunksOf(
        attempt(() => decoder.decode(new Uint8Array(piece))),
        reading,
      );
    }
    yield* chunksOf(
      attempt(() => decoder.flush?.()),
      reading,
    );
  } finally {
    decoder.free();
  }
}

async function openDecoder(
  { name, demuxer }: Format,
  head: string,
  { errors }: Reading,
): Promise<PackageDecoder> {
  const ffmpeg = INSTALL_FFMPEG[process.platform] ?? 'sudo apt install ffmpeg';
  const needs = `${errors.subject} is ${name}, which needs ffmpeg on the path (${ffmpeg})`;
  const codec = codecOf(demuxer, head);
  if (!codec) throw new SonicHandError('missing_dependency', `${needs}.`);
  try {
    if (codec === 'mp3')
      return await present('@audio/decode-mp3', await import('@audio/decode-mp3')).decoder();
    if (codec === 'flac')
      return await present('@audio/decode-flac', await import('@audio/decode-flac')).decoder();
    if (codec === 'opus')
      return await present('@audio/decode-opus', await import('@audio/decode-opus')).decoder();
    return await present('@audio/decode-vorbis', await import('@audio/decode-vorbis')).decoder();
  } catch (cause) {
    const message = `${needs} or a decoder (npm install @audio/decode-${codec}).`;
    throw new SonicHandError('missing_dependency', message, { cause });
  }
}

function codecOf(demuxer: string, head: string): Codec | undefined {
  if (demuxer === 'mp3' || demuxer === 'flac') return demuxer;
  if (demuxer !== 'ogg') return undefined;
  if (head.includes('OpusHead')) return 'opus';
  return head.includes('vorbis') ? 'vorbis' : undefined;
}

function* chunksOf(decoded: Decoded | undefined, { mixer, signal }: Reading): Generator<AudioChunk> {
  if (!decoded?.sampleRate) return;
  const { channelData, sampleRate } = decoded;
  const step = Math.ceil(sampleRate * CHUNK_SECONDS);
  for (let at = 0; at < (channelData[0]?.length ?? 0); at += step) {
    throwIfAborted(signal);
    const channels = channelData.map((channel) => channel.subarray(at, at + step));
    yield { samples: mixer.mix(channels, FULL_SCALE), sampleRate };
  }
}

/** The FLAC package loses a frame whose header is split between two pieces, so no piece ends inside one. */
async function* withWholeHeaders(pieces: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let held: Uint8Array = new Uint8Array(0);
  for await (const piece of pieces) {
    const bytes = Buffer.concat([held, piece]);
    const partial = bytes.subarray(-FLAC_HEADER_BYTES).findIndex(startsFlacHeader);
    const end = partial < 0 ? bytes.length : Math.max(0, bytes.length - FLAC_HEADER_BYTES) + partial;
    held = bytes.subarray(end);
    if (end > 0) yield bytes.subarray(0, end);
  }
  if (held.length > 0) yield held;
}

function startsFlacHeader(byte: number, at: number, bytes: Uint8Array): boolean {
  return byte === 0xff && ((bytes[at + 1] ?? 0xf8) & 0xfe) === 0xf8;
}

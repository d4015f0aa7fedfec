import { throwIfAborted } from '../core/index.js';
import type { ByteReader } from './byte-reader.js';
import type { ChannelMixer } from './channel-mixer.js';
import type { AudioChunk } from './chunk.js';
import { bytesBeforeNext } from './joined.js';
import type { Unreadable } from './unreadable.js';
import type { Layout } from './wav-header.js';

export const CHUNK_SECONDS = 0.1;

/** What the steps of one `readAudio` call share. */
export interface Reading {
  reader: ByteReader;
  errors: Unreadable;
  mixer: ChannelMixer;
  signal: AbortSignal | undefined;
  /** The input's bytes, unless it is a stream. */
  size?: number | undefined;
  /** The input has no header. */
  raw?: boolean;
  /** Samples of unknown length end where another WAV or AIFF file starts. */
  joinable?: boolean;
}

/** Reads the samples that follow a header. */
export async function* readSamples(
  { sampleRate, decoder, dataBytes }: Layout,
  { reader, errors, mixer, signal, size = Infinity, raw, joinable }: Reading,
): AsyncGenerator<AudioChunk, void, undefined> {
  const { blockBytes, samplesPerBlock } = decoder;
  const start = reader.position;
  const seconds = (bytes: number): number => ((bytes / blockBytes) * samplesPerBlock) / sampleRate;
  const checkLength = (bytes: number): void => {
    if (bytes < dataBytes && dataBytes !== Infinity) throw errors.short(seconds(bytes), seconds(dataBytes));
  };
  // Where the size is known, the error comes before anything has acted on half a recording.
  checkLength(size - start);

  const chunkBytes = blockBytes * Math.ceil((sampleRate * CHUNK_SECONDS) / samplesPerBlock);
  for (let left = dataBytes; left > 0; left = dataBytes - (reader.position - start)) {
    // Whatever has arrived is passed on, so that a live source is not held up.
    const ready =
      joinable && left === Infinity
        ? await bytesBeforeNext(reader, blockBytes, chunkBytes)
        : Math.min((await reader.peek(Math.min(blockBytes, left))).length, left, chunkBytes);
    throwIfAborted(signal);
    if (ready === 0) break;
    if (ready < blockBytes && raw) throw errors.partialSample();
    const samples = mixer.mix(decoder.decode(await reader.take(ready - (ready % blockBytes) || ready)));
    if (samples.length > 0) yield { samples, sampleRate };
  }
  checkLength(reader.position - start);
}

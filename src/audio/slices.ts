import { checkAudio, chunksOf, type AudioSource } from './chunk.js';
import { Resampler } from './resampler.js';

/** A long chunk is resampled and sent in slices. */
const SLICE_MS = 80;

/** A speaker's source, read as short slices at the speaker's rate. */
export class Slices {
  readonly #chunks: Iterator<unknown> | AsyncIterator<unknown>;

  constructor(source: AudioSource) {
    const stream = chunksOf(source);
    this.#chunks =
      Symbol.asyncIterator in stream ? stream[Symbol.asyncIterator]() : stream[Symbol.iterator]();
  }

  /** Reads the source no further than the slice that is asked for. A slice may be empty. */
  async *at(outputRate: number): AsyncGenerator<Float32Array> {
    let rate = outputRate;
    let resampler = new Resampler(rate, outputRate);
    for (let next = await this.#chunks.next(); !next.done; next = await this.#chunks.next()) {
      const { samples, sampleRate } = checkAudio(next.value);
      if (sampleRate !== rate) {
        yield resampler.flush();
        resampler = new Resampler((rate = sampleRate), outputRate);
      }
      const step = Math.ceil((rate * SLICE_MS) / 1000);
      for (let at = 0; at < samples.length; at += step) yield resampler.push(samples.subarray(at, at + step));
    }
    yield resampler.flush();
  }

  /** Does not wait: a generator that is waiting for its next chunk answers only after that chunk. */
  release(): void {
    void (async () => this.#chunks.return?.())().catch(() => {});
  }
}

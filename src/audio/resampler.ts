import { checkSampleRate } from './chunk.js';
import { filterFor, type Filter } from './filter.js';
import { FULL_SCALE, isInt16, toFloat32 } from './pcm.js';

/** Input is filtered this many samples at a time, so a resampler's memory does not depend on its input. */
const BLOCK = 2048;

/**
 * Changes the sample rate of a mono stream, with at least 90 dB of alias rejection. The output is the same
 * however the input is split, and is not shifted in time: `n` samples in give `ceil(n × toRate / fromRate)` out.
 */
export class Resampler {
  readonly #up: number;
  readonly #down: number;
  /** Absent when the rates are equal. */
  readonly #filter: Filter | undefined;
  /** Input from the first tap of the next output on. */
  readonly #input: Float64Array;
  #filled = 0;
  /** How far the next output lies past an input sample, in steps of `1 / up`. Whole, so it cannot drift. */
  #phase = 0;

  /** Rates are whole numbers of hertz, from 1,000 to 768,000. */
  constructor(fromRate: number, toRate: number) {
    const common = gcd(checkSampleRate('fromRate', fromRate), checkSampleRate('toRate', toRate));
    this.#up = toRate / common;
    this.#down = fromRate / common;
    this.#filter = fromRate === toRate ? undefined : filterFor(this.#up, this.#down);
    this.#input = new Float64Array(this.#filter ? this.#filter.taps + BLOCK : 0);
    this.#restart();
  }

  /** Takes samples and returns the output that is ready, as floats. About 3 ms is held back at 16 kHz. */
  push(samples: Int16Array | Float32Array): Float32Array {
    const filter = this.#filter;
    if (!filter) return toFloat32(samples);
    const scale = isInt16(samples) ? 1 / FULL_SCALE : 1;
    const starts = this.#filled + samples.length - filter.taps + 1;
    const output = new Float32Array(Math.max(0, Math.ceil((starts * this.#up - this.#phase) / this.#down)));
    for (let read = 0, written = 0; read < samples.length; read += BLOCK) {
      this.#append(samples, read, Math.min(read + BLOCK, samples.length), scale);
      written = this.#convolve(filter, output, written);
    }
    return output;
  }

  /** Ends the stream and returns what was held back. The next `push` starts a new stream. */
  flush(): Float32Array {
    const rest = this.push(new Float32Array((this.#filter?.taps ?? 0) / 2));
    this.#restart();
    return rest;
  }

  /** Leading silence centres the filter on the first sample. */
  #restart(): void {
    this.#filled = this.#filter ? this.#filter.taps / 2 - 1 : 0;
    this.#input.fill(0, 0, this.#filled);
    this.#phase = 0;
  }

  #append(samples: Int16Array | Float32Array, from: number, to: number, scale: number): void {
    const input = this.#input;
    let filled = this.#filled;
    for (let i = from; i < to; i++) {
      const sample = samples[i]!;
      // One NaN would otherwise spoil every output whose taps reach it.
      input[filled++] = Number.isFinite(sample) ? sample * scale : Math.sign(sample) || 0;
    }
    this.#filled = filled;
  }

  /** Writes every output that the input allows, and returns the new length of `output`. */
  #convolve({ taps, phases, table }: Filter, output: Float32Array, written: number): number {
    const input = this.#input;
    const up = this.#up;
    const down = this.#down;
    const last = this.#filled - taps;
    let phase = this.#phase;
    let start = 0;
    while (start <= last) {
      if (phases === up) {
        output[written++] = phase
          ? dot(input, start, table, phase * taps, taps)
          : fold(input, start, table, taps);
      } else {
        const position = (phase * phases) / up;
        const row = Math.floor(position);
        const before = dot(input, start, table, row * taps, taps);
        const after = dot(input, start, table, (row + 1) * taps, taps);
        output[written++] = before + (after - before) * (position - row);
      }
      phase += down;
      start += (phase / up) | 0;
      phase %= up;
    }
    input.copyWithin(0, start, this.#filled);
    this.#filled -= start;
    this.#phase = phase;
    return written;
  }
}

/** Separate sums let the processor overlap the additions, and `| 0` spares V8 an overflow check on each index. */
function dot(input: Float64Array, start: number, table: Float64Array, row: number, taps: number): number {
  let a = 0;
  let b = 0;
  for (let i = start, k = row, end = start + taps; i < end; i = (i + 4) | 0, k = (k + 4) | 0) {
    a += input[i]! * table[k]! + input[(i + 1) | 0]! * table[(k + 1) | 0]!;
    b += input[(i + 2) | 0]! * table[(k + 2) | 0]! + input[(i + 3) | 0]! * table[(k + 3) | 0]!;
  }
  return a + b;
}

/** `dot` for phase 0, whose symmetry halves the work. It is the only phase from 48 to 16 kHz. */
function fold(input: Float64Array, start: number, table: Float64Array, taps: number): number {
  const centre = (taps >> 1) - 1;
  const middle = start + centre;
  let a = input[middle]! * table[centre]!;
  let b =
    input[middle + centre + 1]! * table[taps - 1]! +
    (input[middle - 1]! + input[middle + 1]!) * table[centre - 1]!;
  for (
    let k = 0, i = start, j = middle + centre;
    k < centre - 1;
    k = (k + 2) | 0, i = (i + 2) | 0, j = (j - 2) | 0
  ) {
    a += (input[i]! + input[j]!) * table[k]!;
    b += (input[(i + 1) | 0]! + input[(j - 1) | 0]!) * table[(k + 1) | 0]!;
  }
  return a + b;
}

function gcd(a: number, b: number): number {
  return b === 0 ? a : gcd(b, a % b);
}

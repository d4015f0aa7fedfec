import fc from 'fast-check';
import { Resampler } from 'sonic-hand/audio';
import { describe, expect, it } from 'vitest';

const tone = (hertz: number, rate: number, length = rate / 4) =>
  Float32Array.from({ length }, (_, i) => Math.sin((2 * Math.PI * hertz * i) / rate));

function resample(from: number, to: number, input: Float32Array | Int16Array, block = input.length) {
  const resampler = new Resampler(from, to);
  const parts = [];
  for (let at = 0; at < input.length; at += block) parts.push(resampler.push(input.subarray(at, at + block)));
  return [...parts, resampler.flush()].flatMap((part) => [...part]);
}

/** The peak in dB, away from the clicks at both ends. */
const peakDb = (samples: number[]) => 20 * Math.log10(Math.max(...samples.slice(400, -400).map(Math.abs)));

describe('Resampler', () => {
  it.each([48000, 44100, 44101, 22050, 24000, 96000])('rejects aliases by 90 dB from %i Hz', (from) => {
    for (const hertz of [8010, 8050, 8100, 8400, 10_000, from / 2 - 50]) {
      expect(peakDb(resample(from, 16000, tone(hertz, from))), `${hertz} Hz`).toBeLessThan(-90);
    }
  });

  it.each([
    [48000, 16000],
    [44100, 16000],
    [44101, 16000],
    [8000, 16000],
    [24000, 44100],
    [11025, 47999],
  ])('keeps tones in level and time, with no images, from %i to %i Hz', (from, to) => {
    for (const hertz of [100, 1000, 0.42 * Math.min(from, to)]) {
      const ideal = tone(hertz, to, to);
      const error = resample(from, to, tone(hertz, from)).map((sample, i) => sample - ideal[i]);
      expect(peakDb(error), `${hertz} Hz`).toBeLessThan(-88);
    }
  });

  it('gives the same samples, and the exact count, however the input is split', () => {
    const rate = fc.oneof(fc.constantFrom(8000, 16000, 44100, 48000), fc.integer({ min: 4000, max: 96000 }));
    const input = fc.int16Array({ maxLength: 5000, size: 'max' });
    fc.assert(
      fc.property(rate, rate, input, fc.integer({ min: 1, max: 700 }), (from, to, samples, block) => {
        const whole = resample(from, to, samples);
        expect(whole).toHaveLength(Math.ceil((samples.length * to) / from));
        expect(resample(from, to, samples, block)).toEqual(whole);
      }),
      { seed: 1, numRuns: 40 },
    );
  });

  it('does not drift over a minute', () => {
    const resampler = new Resampler(44100, 16000);
    const second = tone(1000, 44100, 44100);
    const outputs = Array.from({ length: 60 }, () => resampler.push(second));
    expect(outputs[59]).toEqual(outputs[1]);
    expect(outputs.reduce((sum, { length }) => sum + length, resampler.flush().length)).toBe(960_000);
  });

  it('works between the lowest and the highest rate', () => {
    expect(resample(768_000, 1000, new Float32Array(153_600).fill(0.5))[100]).toBeCloseTo(0.5, 4);
    expect(resample(1000, 767_999, new Float32Array(200).fill(0.5))[76_800]).toBeCloseTo(0.5, 4);
  });

  it('starts afresh after a flush', () => {
    const resampler = new Resampler(44100, 16000);
    const run = () => [...resampler.push(tone(440, 44100, 1001)), ...resampler.flush()];
    expect(run()).toEqual(run());
  });

  it('keeps NaN and infinity out of its output', () => {
    expect(resample(48000, 16000, Float32Array.of(NaN, Infinity, 0, 0)).every(Number.isFinite)).toBe(true);
  });

  it.each([0, 16, 44100.5, NaN, '16000'])('refuses the rate %s', (rate: any) => {
    expect(() => new Resampler(rate, 16000)).toThrow(/fromRate must be a whole number/);
  });
});

import { expect, it } from 'vitest';
import { FRAME, Segmenter } from '../../src/speech/segmenter.js';

/** Each stretch is a count of 32 ms frames, their score, and their level. */
function segment(...stretches: [number, number, number?][]) {
  const segmenter = new Segmenter();
  return stretches
    .flatMap(([count, score, level = score]) =>
      Array.from({ length: count }, () => segmenter.push(new Float32Array(FRAME).fill(level), score)).flat(),
    )
    .map((event) => (event.type === 'end' ? { ...event, samples: event.samples.length / FRAME } : event));
}

it('keeps 320 ms before an utterance and 256 ms after it', () => {
  expect(segment([100, 0], [20, 1], [100, 0])).toEqual([
    { type: 'start', offsetMs: 3200 },
    { type: 'end', offsetMs: 3840, detectedMs: 5056, samples: 10 + 20 + 8 },
  ]);
});

it('bridges a pause of a second, but not of a second and a half', () => {
  expect(segment([20, 1], [32, 0], [20, 1], [50, 0])).toHaveLength(2);
  expect(segment([20, 1], [47, 0], [20, 1], [50, 0])).toHaveLength(4);
});

it('ends an utterance at a shorter pause if asked to', () => {
  const segmenter = new Segmenter(416);
  const scores = [...Array(20).fill(1), ...Array(13).fill(0)];
  const events = scores.flatMap((score) => segmenter.push(new Float32Array(FRAME), score));
  expect(events.at(-1)).toMatchObject({ type: 'end', offsetMs: 640, detectedMs: 1056 });
});

it('ignores clicks and murmur, but keeps a soft ending', () => {
  expect(segment([2, 1], [10, 0], [50, 0.4], [50, 0])).toEqual([]);
  expect(segment([10, 1], [10, 0.4], [50, 0])[1].offsetMs).toBe(640);
});

it('splits endless speech at its quietest point, and loses no frame', () => {
  expect(segment([450, 1], [1, 1, 0], [49, 1], [5, 1, 0.1], [295, 1], [50, 0])).toEqual([
    { type: 'start', offsetMs: 0 },
    { type: 'end', offsetMs: 502 * 32, detectedMs: 20_000, samples: 502 },
    { type: 'start', offsetMs: 502 * 32 },
    { type: 'end', offsetMs: 800 * 32, detectedMs: 838 * 32, samples: 298 + 8 },
  ]);
});

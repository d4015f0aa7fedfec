import { runInNewContext } from 'node:vm';
import { expect, it } from 'vitest';
import { bytesToPcm, checkAudio, durationMs, pcmToBytes, toFloat32, toInt16 } from '../../src/audio/index.js';

it('clamps floats and takes NaN for silence', () => {
  const floats = Float32Array.of(0.5, 1, -1, 7, -Infinity, NaN);
  expect([...toInt16(floats)]).toEqual([16384, 32767, -32768, 32767, -32768, 0]);
});

it('takes every 16-bit value to a float and back', () => {
  const all = Int16Array.from({ length: 65536 }, (_, i) => i);
  expect(toInt16(toFloat32(all))).toEqual(all);
  expect(toInt16(all).buffer).not.toBe(all.buffer);
});

it('reads little-endian bytes at an odd offset', () => {
  const samples = bytesToPcm(Buffer.from([9, 1, 2, 255, 255]).subarray(1));
  expect([...samples]).toEqual([513, -1]);
  expect([...pcmToBytes(samples.subarray(1))]).toEqual([255, 255]);
  expect(() => bytesToPcm(new Uint8Array(3))).toThrow(/two bytes a sample/);
});

it.each([
  ['floats as bytes', () => pcmToBytes(new Float32Array(2) as never), /toInt16/],
  ['base64 as samples', () => bytesToPcm('AAAA' as never), /Uint8Array, not String/],
  ['an ArrayBuffer as samples', () => bytesToPcm(new ArrayBuffer(2) as never), /not ArrayBuffer/],
  ['the duration of bare samples', () => durationMs(new Int16Array(2) as never), /samples, sampleRate/],
])('refuses to give %s', (_, convert, message) => {
  expect(convert).toThrow(message);
});

it('accepts arrays from another realm', () => {
  const audio = checkAudio({ samples: runInNewContext('new Int16Array(80).fill(3)'), sampleRate: 8000 });
  expect(durationMs(audio)).toBe(10);
  expect(toInt16(audio.samples)[0]).toBe(3);
});

it.each([
  [null, /not Null/],
  ['speech.wav', /readAudio/],
  [Buffer.alloc(4), /not Uint8Array/],
  [{ samples: [1], sampleRate: 16000 }, /Int16Array or a Float32Array, not Array/],
  [{ samples: new Int16Array(1) }, /sampleRate .* not undefined/],
  [{ samples: new Int16Array(1), sampleRate: 16 }, /hertz .* not 16\./],
])('says why %o is not audio', (value, message) => {
  expect(() => checkAudio(value)).toThrow(message);
});

import { expect, it } from 'vitest';
import { decodeSavedText } from '../../src/core/index.js';

const STRAY = Uint8Array.of(0xe9);

it.each([
  ['UTF-8 with a stray byte', [Buffer.from('Café, 3 €'), STRAY], 'Café, 3 €\uFFFD'],
  ['marked UTF-8 with a stray byte', [Buffer.from('\uFEFFTea'), STRAY], 'Tea\uFFFD'],
  ['UTF-8 that holds the replacement character', [Buffer.from('a\uFFFD')], 'a\uFFFD'],
  ['Windows-1252', [Buffer.from('Caf'), STRAY], 'Café'],
])('decodes %s', (_, parts, text) => {
  expect(decodeSavedText(Buffer.concat(parts))).toBe(text);
});

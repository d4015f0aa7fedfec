import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { chunkText, MAX_CHUNK_LENGTH } from '../../src/rag/documents/chunk.js';

const squeezed = (text: string): string => text.replace(/\s/g, '');

describe('chunkText', () => {
  it('starts each chunk with the headings above it', () => {
    const text = 'Hello.\n# Shop\n## Returns ##\n30 days.\n### Sale\nNever.\n## C#\nYes.\n# Empty';
    expect(chunkText(text)).toEqual([
      'Hello.',
      'Shop > Returns\n30 days.',
      'Shop > Returns > Sale\nNever.',
      'Shop > C#\nYes.',
      'Empty',
    ]);
  });

  it('knows underlined headings from rules and front matter', () => {
    expect(chunkText('Shop\r\n====\r\n\r\nReturns\r\n---\r\n30 days.')).toEqual(['Shop > Returns\n30 days.']);
    for (const text of ['---\ntitle: Shop\n---\nText.', 'One.\n\n---\n\nTwo.', '#1 in sales'])
      expect(chunkText(text)).toEqual([text]);
  });

  it.each([
    '```sh\n# comment\n```',
    '~~~\n```\n# comment\n~~~',
    '````\n```\n# comment\n```\n````',
    '- ```sh\n  # comment\n  ```',
    '```inline``` code',
  ])('finds no heading in %j', (code) => {
    expect(chunkText(`# A\n${code}\n# B\nText.`)).toEqual([`A\n${code}`, 'B\nText.']);
  });

  it.each([
    'It costs 3.50 in all. ',
    'He said "go home." ',
    '三十日以内に返品できます。',
    '他说：“可以退货。”',
  ])('cuts after a sentence such as %j', (sentence) => {
    const chunks = chunkText(`# T\n${sentence.repeat(400)}`);
    expect(chunks.length).toBeGreaterThan(2);
    for (const chunk of chunks) expect(chunk.replaceAll(sentence.trim(), '').trim()).toBe('T');
  });

  it('cuts text with no break at the limit, between characters', () => {
    const text = `a${'😀'.repeat(2000)}`;
    const chunks = chunkText(text);
    expect(chunks.map((chunk) => chunk.length)).toEqual([1499, 1500, 1002]);
    expect(chunks.join('')).toBe(text);
  });

  it('gives nothing for blank text', () => {
    expect(chunkText(' \n\t\n')).toEqual([]);
  });

  it('loses no text and keeps the limit', () => {
    const token = fc.constantFrom(
      '\n# ',
      '\n## ',
      '\n###### ',
      '\n```\n',
      '\n===\n',
      '\n',
      '\n\n',
      '. ',
      '。',
      ' ',
    );
    const part = fc.tuple(token, fc.constantFrom(0, 1, 5, 60, 900));
    fc.assert(
      fc.property(fc.array(part, { maxLength: 30, size: 'max' }), (parts) => {
        // Every letter is different, so none can stand in for a lost one.
        let next = 0x4e00;
        const letters = (count: number): string =>
          Array.from({ length: count }, () => String.fromCharCode(next++)).join('');
        const text = parts.map(([mark, count]) => mark + letters(count)).join('');
        const chunks = chunkText(text);
        const distinct = (all: string): string => [...new Set(all.match(/[\u4e00-\ud7ff]/g))].join('');
        expect(distinct(chunks.join(''))).toBe(distinct(text));
        for (const chunk of chunks) expect(chunk.length).toBeLessThanOrEqual(MAX_CHUNK_LENGTH);
      }),
      { seed: 7, numRuns: 150 },
    );
  });

  // Quadratic work on a million characters would pass the test's time limit many times over.
  it.each(['a', ' ', '.', '#', '`', '\n', '\n ', '")', '-'])('gets through a long run of %j', (unit) => {
    const text = `x\n${unit.repeat(1_000_000 / unit.length)}\`x`;
    expect(squeezed(chunkText(text).join('')) === squeezed(text)).toBe(true);
  });
});

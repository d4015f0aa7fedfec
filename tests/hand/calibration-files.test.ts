import { mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { decodeSavedText } from '../../src/core/index.js';
import { loadCalibration, parseCalibration, saveCalibration } from '../../src/hand/index.js';

const block = (name: string, ids: number[], invert = false) =>
  `[[motors]] # a finger\nfinger_name = "${name}"\n` +
  ids
    .map((id, i) => `motor${i + 1} = { id = ${id}, offset = ${i ? 0 : Math.PI / 12}, invert = ${invert} }\n`)
    .join('');

it.each([
  ['// mine\n{"version":1,"handedness":"left","fingers":{"index":{"offsets":[15,0]}}}', 15],
  ['# MiddlePos = [9]\nMiddlePos = [15, 0, # é\n 0,0,0,0,0,0,]\nx = MiddlePos[0] + 1\n', 15],
  ['/* mine */\nint MiddlePos[8] = {575,511,511,511,511,511,511,511}; // raw\n', 18.75],
  [block('finger1', [1, 2]), 15],
])('reads %j however it was saved', async (text, offset) => {
  const utf16 = (s: string) => Buffer.from(s, 'utf16le');
  const spaced = text.replaceAll('\n', ' \r\n\t');
  for (const saved of [
    text,
    `\uFEFF${spaced}`,
    utf16(`\uFEFF${text}`),
    utf16(text).swap16(),
    Buffer.from(text, 'latin1'),
  ]) {
    expect((await parseCalibration(saved)).calibration.index?.offsets).toEqual([expect.closeTo(offset), 0]);
  }
});

it('decodes the punctuation of Windows-1252', () => {
  expect(decodeSavedText(Uint8Array.of(0x80, 0x93, 0xe9, 0x9f))).toBe('€“éŸ');
});

it.each([
  ['[511,0,0,0,0,0,0,0]', /ambiguous/],
  ['[0.12,0,0,0,0,0,0,0]', /ambiguous/],
  ['MiddlePos_1 = [0,0,0,0,0,0,0,0]\nMiddlePos_2 = [1,0,0,0,0,0,0,0]', /ambiguous/],
  ['[1,2,3]', /8 plain numbers/],
  [' ', /empty/],
  ['{"version":2}', /Update sonic-hand/],
  ['[[motors]]\nx = ', /line 2/],
])('refuses %j', async (text, message) => {
  await expect(parseCalibration(text)).rejects.toThrow(message);
});

it('does not mirror a mirrored left hand twice', async () => {
  expect(await parseCalibration(block('finger1', [2, 1], true))).toEqual({
    handedness: 'left',
    calibration: { index: { ids: [1, 2], offsets: [0, expect.closeTo(-15)], inverted: [false, false] } },
  });
});

it('keeps the earlier file when a save fails', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'calibration-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = join(folder, 'a');
  await saveCalibration(path, { calibration: {}, handedness: 'left' });
  mkdirSync(`${path}.bak`);
  await expect(saveCalibration(path, { calibration: {} })).rejects.toThrow(/Cannot save/);
  expect((await loadCalibration(path)).handedness).toBe('left');
  expect(readdirSync(folder)).toEqual(['a', 'a.bak']);
});

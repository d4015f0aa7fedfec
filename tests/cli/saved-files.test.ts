import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { calibrate } from '../../src/cli/commands/calibrate.js';
import { record } from '../../src/cli/commands/movement.js';
import { calibrationOf, describeHand, describeHandPart } from '../../src/cli/hand.js';
import { UsageError } from '../../src/cli/usage.js';
import { loadMovement, saveCalibration } from '../../src/hand/index.js';
import { tempFolder } from '../pipeline/edge-fixture.js';

const { signal } = new AbortController();
const serialPort = 'hand-port';
const FILE = 'hand-calibration.json';

beforeEach(async () => {
  const before = process.cwd();
  process.chdir(await tempFolder());
  onTestFinished(() => process.chdir(before));
});

describe('the calibration that is saved in the working folder', () => {
  /** A left hand whose ring finger has its servos swapped. */
  const saveLeft = () =>
    saveCalibration(FILE, {
      handedness: 'left',
      calibration: {
        index: { ids: [15, 16] },
        middle: { ids: [13, 14] },
        ring: { ids: [12, 11] },
        thumb: { ids: [17, 18] },
      },
    });

  it.each([
    {},
    { left: true },
    { ids: [11, 12, 13, 14, 15, 16, 17, 18] },
    { ids: [15, 16, 13, 14, 11, 12, 17, 18] },
    { ids: [15, 16, 13, 14, 12, 11, 17, 18] },
  ])('is used with %j, and keeps the swap that it holds', async (more) => {
    await saveLeft();
    const flags = { serialPort, ...more };
    const { calibration, handedness } = await calibrationOf(flags);
    expect(calibration.ring?.ids).toEqual([12, 11]);
    expect(handedness).toBe('left');
    expect(describeHand(flags)).toBe(`Hand: real (hand-port, left hand calibrated by ${FILE})`);
    expect(describeHandPart(flags).detail).toBe(`hand-port, left hand calibrated by ${FILE}`);
  });

  it.each([
    ['--left', { left: true }],
    ['--ids', { ids: [11, 12, 13, 14, 15, 16, 17, 18] }],
    ['--ids', { ids: [2, 1, 3, 4, 5, 6, 7, 8] }],
  ])('is passed over if %s says %j, and the first line says so', async (flag, more) => {
    await saveCalibration(FILE, { calibration: { index: { offsets: [3, 4] } } });
    const flags = { serialPort, ...more };
    expect((await calibrationOf(flags)).calibration.index?.offsets).toBeUndefined();
    expect(describeHand(flags)).toContain(`not calibrated: ${FILE} does not agree with ${flag}`);
  });

  it('takes --without on top', async () => {
    await saveLeft();
    const { calibration } = await calibrationOf({ serialPort, without: ['ring'] });
    expect(calibration.ring).toEqual({ ids: [12, 11], absent: true });
  });

  it('gives way to --calibration', async () => {
    await saveLeft();
    await saveCalibration('other.json', { calibration: {} });
    expect(await calibrationOf({ serialPort, calibration: 'other.json' })).toEqual({
      calibration: {},
      handedness: 'right',
    });
  });

  it('is not read for an emulated hand', async () => {
    await writeFile(FILE, '{"version"');
    expect((await calibrationOf({})).calibration).toEqual({});
  });

  it('is named if it is damaged, so that the hand does not move without it', async () => {
    await writeFile(FILE, '{"version"');
    await expect(calibrationOf({ serialPort })).rejects.toThrow(/hand-calibration\.json.*damaged/);
  });
});

describe('a file to save', () => {
  it('gets its folder made', async () => {
    for (const stream of [process.stdout, process.stderr]) vi.spyOn(stream, 'write').mockReturnValue(true);
    onTestFinished(() => void vi.restoreAllMocks());
    await record('my/signs/P.json', { pose: true, seconds: 1, fast: true }, signal);
    expect((await loadMovement('my/signs/P.json')).keyframes).toHaveLength(1);
  });

  describe.each([
    ['record', (path: string) => record(path, { serialPort }, signal)],
    ['calibrate', (output: string) => calibrate({ serialPort, output }, signal)],
  ])('by %s', (_, run) => {
    it.each([
      ['signs', /is a folder/],
      ['new/', /is a folder/],
      ['notes.txt/P.json', /Cannot save/],
      ['', /Cannot save/],
    ])('is refused as %j before the port is opened', async (path, message) => {
      await mkdir('signs');
      await writeFile('notes.txt', '');
      const error = await run(path).catch((caught) => caught);
      expect(error).toBeInstanceOf(UsageError);
      expect(error.message).toMatch(message);
      expect(existsSync('new')).toBe(false);
    });
  });
});

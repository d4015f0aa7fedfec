import { describe, expect, it } from 'vitest';
import { rhythmOf, SAMPLE_TEXT, wordEndMarginMs } from '../../bench/hand/rhythm.js';
import { sleep } from '../../src/core/index.js';
import { ASL_ALPHABET, ASL_DIGITS, FINGERS, jointPositions, signTable } from '../../src/hand/index.js';
import type { Pose } from '../../src/hand/index.js';
import { shellGap } from '../../src/hand/motion/kinematics.js';
import { raisesMiddle } from '../../src/hand/motion/route.js';
import { betweenPoses, travel } from '../../src/hand/pose.js';
import { betweenDouble } from '../../src/hand/signs/double.js';
import { emulatedHand } from '../support/hand.js';

it('stands still about once for each letter', async () => {
  const { standstills, letters } = await rhythmOf(SAMPLE_TEXT, { letterMs: 0 });
  expect(standstills / letters.length).toBeLessThanOrEqual(1.3);
});

it('does not close the fingers on a thumb that is held up on its way', async () => {
  const { open, bus } = emulatedHand();
  await using hand = await open();
  await hand.fingerspell('se');
  bus.inject(7, { blocked: true });
  await expect(hand.fingerspell('s')).rejects.toMatchObject({ fault: 'stall', id: 7 });
  expect(bus.servo(1).goal).toBeLessThan(600);
});

describe('the end of a word', () => {
  it.each([0, 500, 800, 2000])(
    'rests 150 ms longer than any letter within one, at letterMs %i',
    async (letterMs) => {
      const rhythm = await rhythmOf('at three one is a quiz so uv it', { letterMs });
      expect(wordEndMarginMs(rhythm)).toBeGreaterThanOrEqual(150);
    },
  );

  it('adds nothing to the default pace', async () => {
    const { totalMs } = await rhythmOf('at three one is');
    expect(totalMs).toBeCloseTo(12 * 800 + 3 * 400, 0);
  });
});

describe('the pause between two calls', () => {
  it('is no shorter than that between words', async () => {
    const { open, clock } = emulatedHand();
    await using hand = await open();
    const times: number[] = [];
    const onLetter = () => void times.push(clock.now());
    await hand.fingerspell('Go go.', { onLetter });
    await hand.fingerspell('Go go.', { onLetter });
    expect(times[4]! - times[3]!).toBeGreaterThan(times[6]! - times[5]!);
  });

  it('is not waited for again once it has passed', async () => {
    const { open, clock } = emulatedHand();
    await using hand = await open();
    await hand.fingerspell('u');
    await sleep(clock, 450);
    const start = clock.now();
    await hand.fingerspell('v');
    expect(clock.now() - start).toBeCloseTo(800, -1);
  });
});

describe('a double', () => {
  const held = Object.entries({ ...ASL_ALPHABET, ...ASL_DIGITS })
    .filter(([name]) => !'0269'.includes(name))
    .map(([name, { keyframes }]) => [name, keyframes.at(-1)!] as const);
  const apartMm = (a: Pose, b: Pose) => {
    const [from, to] = [jointPositions(a), jointPositions(b)];
    return Math.max(...FINGERS.map((f) => Math.hypot(...from[f].tip.map((mm, k) => mm - to[f].tip[k]!))));
  };

  it.each(held)('%s moves visibly and safely, and stays nearest to itself', (name, pose) => {
    const turn = betweenDouble(pose, signTable());
    expect(travel(pose, turn)).toBeGreaterThan(10);
    expect(apartMm(pose, turn)).toBeGreaterThan(10);
    for (const share of [0.25, 0.5, 0.75, 1]) {
      const at = betweenPoses(pose, turn, share);
      const { index, middle, ring, thumb } = jointPositions(at);
      expect(held.toSorted(([, a], [, b]) => apartMm(at, a) - apartMm(at, b))[0]![0]).toBe(name);
      expect(Math.min(shellGap(index, middle), shellGap(middle, ring))).toBeGreaterThan(-1);
      expect(Math.min(shellGap(index, thumb), shellGap(middle, thumb))).toBeGreaterThan(-3.5);
      expect(raisesMiddle(at)).toBe(false);
    }
  });
});

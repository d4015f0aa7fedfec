import { ASL_ALPHABET } from 'sonic-hand/hand';
import { defineAmazingHand } from 'sonic-hand/hand-element';
import { expect, it } from 'vitest';
import { describeWith } from '../support/needs.js';
import { openHand, run } from './page.js';

const held = (letter: string) => ASL_ALPHABET[letter]!.keyframes.at(-1);
const openFlatHand = () => openHand(['--disable-3d-apis']);

it('can be imported and defined on a server', () => {
  expect(defineAmazingHand).not.toThrow();
});

describeWith(['chromium'], '<amazing-hand>', () => {
  it('takes properties set before the upgrade, and names what it shows', async () => {
    const { page, errors } = await openFlatHand();
    const name = () => page.getByRole('img').getAttribute('aria-label');
    await page.evaluate('hand.letter = "v"; hand.handedness = "left"; hand.pose = undefined');
    await run(page, 'defineAmazingHand(); defineAmazingHand()');
    expect(await page.evaluate('hand.shownPose')).toEqual(held('V'));
    expect(await name()).toBe('Robot left hand signing V');

    await run(page, 'hand.pose = { index: { flex: 95 } }; hand.letter = undefined');
    expect(await page.evaluate('hand.shownPose')).toEqual({ ...held('V'), index: { flex: 90, side: 0 } });
    expect(await name()).toBe('Robot left hand holding a pose');

    await run(page, 'hand.letter = "<b>"');
    expect(await name()).toBe('Robot left hand with no sign for <b>');
    await run(page, 'hand.label = "Main robotique"');
    expect(await name()).toBe('Main robotique');
    expect(errors).toEqual([]);
  });

  it('refuses bad input and keeps what it showed', async () => {
    const { page } = await openFlatHand();
    await run(page, 'defineAmazingHand(); hand.letter = "L"');
    await expect(page.evaluate('hand.pose = { pinky: {} }')).rejects.toThrow(/not "pinky"/);
    await expect(page.evaluate('hand.pose = { ring: { flex: NaN } }')).rejects.toThrow(/ring.flex must be/);
    await expect(page.evaluate('hand.handedness = "both"')).rejects.toThrow(/"right" or "left"/);
    await page.evaluate('hand.pose.index.flex = hand.shownPose.ring.flex = 1');
    expect(await page.evaluate('[hand.letter, hand.pose]')).toEqual(['L', held('L')]);
  });

  it('moves gradually, unless the viewer asks for reduced motion', async () => {
    const { page } = await openFlatHand();
    await run(page, 'defineAmazingHand()');
    // Each frame takes 10 ms on this clock, however busy the machine is.
    const framesTo = (letter: string) =>
      page.evaluate<number>(`(async () => {
        let frames = 0;
        performance.now = () => frames * 10;
        hand.letter = '${letter}';
        for (; !hand.settled; frames++) await new Promise(requestAnimationFrame);
        return frames;
      })()`);
    expect(await framesTo('S')).toBeGreaterThan(15);
    await page.emulateMedia({ reducedMotion: 'reduce' });
    expect(await framesTo('Z')).toBe(1);
    expect(await page.evaluate('hand.shownPose')).toEqual(held('Z'));
  });
});

import { expect, it } from 'vitest';
import { GESTURES, type GestureName } from '../../src/hand/index.js';
import { emulatedHand, goalsOnBus, stepsOf } from '../support/hand.js';

const names = Object.keys(GESTURES) as GestureName[];

it.each(names)('%s reaches each keyframe, and leads to any other without a raised middle', async (name) => {
  const { open, bus } = emulatedHand();
  await using hand = await open();
  await hand.gesture(name);
  const keyframes = GESTURES[name].keyframes.map(stepsOf);
  expect(goalsOnBus(bus).slice(-keyframes.length)).toEqual(keyframes);

  for (const other of names) await Promise.all([hand.gesture(other), hand.gesture(name)]);
  const flex = (steps: number[], at: number) => ((steps[at]! - steps[at + 1]!) * 150) / 1024;
  const raised = goalsOnBus(bus).filter((s) => Math.min(flex(s, 0), flex(s, 4)) - flex(s, 2) > 25.3);
  expect([raised, bus.refusals]).toEqual([[], []]);
});

it('mirrors a gesture on a left hand, within its limits', async () => {
  const { open, bus } = emulatedHand();
  await using hand = await open({ handedness: 'left', calibration: { ring: { flex: [-35, 60] } } });
  await hand.gesture('victory');
  expect(goalsOnBus(bus).at(-1)).toEqual([289, 562, 459, 732, 715, 306, 818, 203]);
});

it.each(['wave', 'toString', undefined])('refuses the name %j and lists the choices', async (name) => {
  await using hand = await emulatedHand().open();
  await expect(hand.gesture(name as any)).rejects.toThrow('Choose from: open, close');
});

it('stops a gesture on abort, and releases the hand when one stalls', async () => {
  const { open, bus, clock, powered } = emulatedHand();
  await using hand = await open();
  const abort = new AbortController();
  clock.after(100, () => abort.abort());
  await expect(hand.gesture('no', abort)).rejects.toMatchObject({ code: 'aborted' });
  bus.inject(1, { blocked: true });
  await expect(hand.gesture('close')).rejects.toMatchObject({ fault: 'stall', finger: 'index' });
  expect(powered()).toEqual([]);
});

import { describe, expect, it } from 'vitest';
import type { AmazingHand } from '../../src/hand/index.js';
import { emulatedHand, lettersOnBus } from '../support/hand.js';

const STEPS_PER_DEGREE = 1024 / 300;
const stopsAt = (degrees: number) =>
  [511 - degrees * STEPS_PER_DEGREE, 511 + degrees * STEPS_PER_DEGREE] as const;

describe('an uncalibrated hand', () => {
  const closings: [string, (hand: AmazingHand) => Promise<unknown>][] = [
    ['fingerspell', (hand) => hand.fingerspell('A')],
    ['move', (hand) => hand.move({ ring: { flex: 90 } })],
    ['gesture', (hand) => hand.gesture('close')],
    ['follow', (hand) => hand.follow([{ ring: { flex: 70 } }])],
  ];

  // To the servos, a swapped finger at its back stop is a finger that will not close any further.
  describe.each([45, 48, 55])('whose swapped ring finger meets its stop at -%i°', (stop) => {
    it.each(closings)('aims at most 8° past it in %s, and names calibrate', async (_, close) => {
      const { open, bus, powered } = emulatedHand();
      for (const id of [5, 6]) bus.inject(id, { stops: stopsAt(stop) });
      await using hand = await open();
      await expect(close(hand)).rejects.toMatchObject({
        fault: 'stall',
        finger: 'ring',
        message: expect.stringContaining('"sonic-hand calibrate"'),
      });
      const goals = bus.frames.flatMap((frame) => frame.goals).filter(({ id }) => id === 5 || id === 6);
      const furthest = Math.max(...goals.map(({ position }) => Math.abs(position - 511))) / STEPS_PER_DEGREE;
      expect(furthest - stop).toBeLessThanOrEqual(8);
      expect(powered()).toEqual([]);
    });
  });

  it.each([
    ['free fingers', {}, {}],
    ['stops at 65°', { stops: stopsAt(65) }, {}],
    ['worn sensors', { jitter: 3 }, {}],
    ['a slow adapter', {}, { delayMs: 16 }],
  ])('spells with %s', async (_, condition, wire) => {
    const { open, bus } = emulatedHand();
    for (const id of [5, 6]) bus.inject(id, condition);
    Object.assign(bus.wire, wire);
    await using hand = await open();
    await hand.fingerspell('abe');
    expect(lettersOnBus(bus)).toBe('ABE');
  });

  it('closes a finger in steps only once', async () => {
    const { open, bus } = emulatedHand();
    await using hand = await open();
    await hand.move({ ring: { flex: 70 } });
    await hand.move({ ring: { flex: 0 } });
    const before = bus.frames.length;
    await hand.move({ ring: { flex: 70 } });
    expect(bus.frames.length - before).toBe(1);
  });
});

it('closes a calibrated finger in one go', async () => {
  const { open, bus } = emulatedHand();
  await using hand = await open({ calibration: { ring: { offsets: [0, 0] } } });
  await hand.move({});
  const before = bus.frames.length;
  await hand.move({ ring: { flex: 70 } });
  expect(bus.frames.length - before).toBe(1);
});

describe('a dip in the supply in the middle of a word', () => {
  const write = (id: number, address: number, value: number) => {
    const body = [id, 4, 3, address, value];
    return Uint8Array.of(0xff, 0xff, ...body, ~body.reduce((sum, byte) => sum + byte));
  };
  const [MIN_VOLTS, TORQUE, EVERY_SERVO] = [15, 40, 254];

  it.each([
    ['torque drops at 3.5 V', { volts: 3.5 }, true],
    ['torque drops and the supply recovers', {}, true],
    ['a servo is too weak to turn at 3.5 V', { volts: 3.5, blocked: true, load: 0 }, false],
    ['the voltage bit stays set at 5.0 V', { faultBits: 0x01 }, false],
  ])('is named when %s', async (_, condition, dropsTorque) => {
    const { open, bus } = emulatedHand({ goalEnablesTorque: false });
    // These servos do not object to 3.5 V by themselves.
    bus.write(write(EVERY_SERVO, MIN_VOLTS, 30));
    await using hand = await open();
    function dip() {
      bus.inject(1, condition);
      if (dropsTorque) bus.write(write(EVERY_SERVO, TORQUE, 0));
    }
    const error = await hand.fingerspell('bab', { onLetter: dip }).catch((failure) => failure);
    expect(error.fault).toBe('voltage');
    expect(error.message).toContain('Switch the power off and on.');
    expect(error.message).not.toContain('wrong supply voltage');
  });

  it('is not blamed for a stall that pulls the supply down', async () => {
    const { open, bus } = emulatedHand();
    bus.write(write(EVERY_SERVO, MIN_VOLTS, 30));
    await using hand = await open();
    const signing = hand.fingerspell('bab', { onLetter: () => bus.inject(1, { volts: 3.8, blocked: true }) });
    await expect(signing).rejects.toMatchObject({ fault: 'stall', id: 1 });
  });
});

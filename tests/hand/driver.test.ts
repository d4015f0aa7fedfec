import { describe, expect, it } from 'vitest';
import { AmazingHand, ASL_ALPHABET, type HandOptions } from '../../src/hand/index.js';
import { emulatedHand, lettersOnBus, servoPty } from '../support/hand.js';
import { describeWith } from '../support/needs.js';
import { collect } from '../support/streams.js';

type Connect = () => Promise<{ options: HandOptions; close?: () => Promise<void> }>;

/** Long enough for a reply on a machine that is very busy. */
const timeoutMs = 5000;

/** Judges by what the servos report alone, so that it can run on a real hand. */
function driverSuite(connect: Connect) {
  const withHand = (test: (hand: AmazingHand, options: HandOptions) => Promise<void>) => async () => {
    const { options, close } = await connect();
    try {
      await using hand = await AmazingHand.open(options);
      await test(hand, options);
    } finally {
      await close?.();
    }
  };

  it(
    'spells, with one state for each letter',
    withHand(async (hand) => {
      const states = hand.states();
      expect(await hand.fingerspell('Hi!')).toEqual({ signed: ['H', 'I'], skipped: ['!'] });
      expect(await collect(states, 2)).toEqual([
        { letter: 'H', index: 0, last: false, pose: ASL_ALPHABET.H!.keyframes[0] },
        { letter: 'I', index: 1, last: true, pose: ASL_ALPHABET.I!.keyframes[0] },
      ]);
    }),
  );

  it(
    'moves part of a pose and leaves the rest',
    withHand(async (hand) => {
      const states = hand.states();
      await hand.move({ index: { flex: -35, side: 10 } });
      await hand.move({ index: { flex: -10 } });
      const [first, second] = await collect(states, 2);
      expect(second!.pose).toEqual({ ...first!.pose, index: { flex: -10, side: 10 } });
    }),
  );

  it(
    'confirms the release on close, refuses calls after it, and opens again',
    withHand(async (hand, options) => {
      const events = hand.events();
      await hand.move({ ring: { flex: -20 } });
      await Promise.all([hand.close(), hand.close(), hand.closed]);
      expect((await collect(events)).at(-1)).toEqual({ type: 'released', reason: 'close', unconfirmed: [] });
      await expect(hand.fingerspell('A')).rejects.toMatchObject({ code: 'closed' });
      await using again = await AmazingHand.open(options);
      await again.move({ ring: { flex: 0 } });
    }),
  );
}

describe('the driver on the emulator', () =>
  driverSuite(async () => {
    const { bus, clock } = emulatedHand();
    return { options: { port: bus, clock } };
  }));

describeWith(['real hand'], 'the driver on a real hand', () =>
  driverSuite(async () => ({ options: { port: process.env.SONIC_HAND_TEST_PORT! } })),
);

describeWith(['socat'], 'the driver through serialport on a pty', () => {
  driverSuite(async () => {
    const { path, close } = await servoPty();
    return { options: { port: path, timeoutMs }, close };
  });

  it('puts the letters on the wire', async () => {
    await using pty = await servoPty();
    await using hand = await AmazingHand.open({ port: pty.path, timeoutMs });
    await hand.fingerspell('all', { letterMs: 0 });
    expect(lettersOnBus(pty.emulator)).toBe('ALL');
  });

  it('rejects the pending call when the cable is pulled', async () => {
    const pty = await servoPty();
    await using hand = await AmazingHand.open({ port: pty.path, timeoutMs });
    const outcome = hand.fingerspell('unplugged'.repeat(20)).catch((error) => error);
    await collect(hand.states(), 1);
    await pty.close();
    expect(await outcome).toMatchObject({ code: 'connection' });
    await expect(hand.closed).rejects.toMatchObject({ code: 'connection' });
  });
});

import type { Clock } from 'sonic-hand';
import { instantClock, ServoBusEmulator } from 'sonic-hand/emulators';
import { AmazingHand } from 'sonic-hand/hand';
import { followLag } from './hand/follow-lag.js';
import { letterToLetterMs, rhythmOf, SAMPLE_TEXT } from './hand/rhythm.js';
import type { Figure } from './support/figure.js';

const LETTERS = 500;
const LETTER_MS = 800;
const [GOAL, SPEED] = [42, 46];

const wait = (clock: Clock, ms: number): Promise<void> => new Promise((done) => void clock.after(ms, done));

/** Pollen's Python demo: for each finger two speeds and two goals, each acknowledged, and three sleeps. */
async function pollenPoseMs(): Promise<number> {
  const clock = instantClock();
  const bus = new ServoBusEmulator({ clock });
  const write = (id: number, address: number, value: number): Promise<void> =>
    new Promise((resolve) => {
      const stop = bus.listen(() => resolve(stop()));
      const body = [id, 5, 3, address, value >> 8, value & 0xff];
      bus.write(Uint8Array.of(0xff, 0xff, ...body, ~body.reduce((sum, byte) => sum + byte)));
    });
  for (const first of [1, 3, 5, 7]) {
    for (const id of [first, first + 1]) {
      await write(id, SPEED, 1368);
      await wait(clock, 0.2);
    }
    await write(first, GOAL, 391);
    await write(first + 1, GOAL, 630);
    await wait(clock, 5);
  }
  return clock.now();
}

async function poseMs(): Promise<number> {
  const clock = instantClock();
  const bus = new ServoBusEmulator({ clock });
  await using hand = await AmazingHand.open({ port: bus, clock });
  await hand.move({});
  const [start, before] = [clock.now(), bus.frames.length];
  await hand.gesture('open');
  const [frame, ...more] = bus.frames.slice(before);
  if (frame?.goals.length !== 8 || more.length > 0) throw new Error('The pose was not one frame for all.');
  return frame.atMs - start;
}

/** How much longer than its slots a text takes, when every timer and reply is 1 to 3 ms late. */
async function driftMs(sign: (hand: AmazingHand, text: string) => Promise<unknown>): Promise<number> {
  const exact = instantClock();
  let timers = 0;
  const clock: Clock = {
    now: () => exact.now(),
    after: (ms, callback) => exact.after(ms + 1 + (timers++ % 3), callback),
  };
  await using hand = await AmazingHand.open({ port: new ServoBusEmulator({ clock }), clock });
  await hand.fingerspell('u', { spaceMs: 0 });
  const start = clock.now();
  // No travel between these needs a longer slot, so all that is left over is drift.
  await sign(hand, ''.padEnd(LETTERS, 'vwu'));
  return clock.now() - start - LETTERS * LETTER_MS;
}

export default async function hand(): Promise<Figure[]> {
  const followed = await followLag((hand, poses) => hand.follow(poses));
  const moved = await followLag(async (hand, poses) => {
    const moves: Promise<void>[] = [];
    for await (const pose of poses) moves.push(hand.move(pose));
    await Promise.all(moves);
  });
  const flatOut = await rhythmOf(SAMPLE_TEXT, { letterMs: 0 });
  return [
    {
      name: 'Standstills for each letter',
      unit: '',
      value: flatOut.standstills / flatOut.letters.length,
      target: { value: 1.3 },
    },
    {
      name: 'From letter to letter within a word, flat out',
      unit: 'ms',
      value: letterToLetterMs(flatOut),
      target: { value: 454 },
    },
    {
      name: 'Worst lag of a goal, 60 poses a second',
      unit: 'ms',
      value: followed.lagMs,
      baseline: moved.lagMs,
      target: { value: 100 },
    },
    {
      name: 'Longest that a servo goes unread meanwhile',
      unit: 'ms',
      value: followed.unreadMs,
      target: { value: 250 },
    },
    {
      name: 'A pose on the bus',
      unit: 'ms',
      value: await poseMs(),
      baseline: await pollenPoseMs(),
      target: { ratio: 0.1 },
    },
    {
      name: `Drift over ${LETTERS} letters`,
      unit: 'ms',
      value: await driftMs((hand, text) => hand.fingerspell(text)),
      baseline: await driftMs(async (hand, text) => {
        for (const letter of text) await hand.fingerspell(letter, { spaceMs: 0 });
      }),
      target: { value: 50 },
    },
  ];
}

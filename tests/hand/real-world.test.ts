import { expect, it } from 'vitest';
import { sleep } from '../../src/core/index.js';
import { emulatedHand, IDS, lettersOnBus } from '../support/hand.js';
import { collect } from '../support/streams.js';

it.each([4, 8, 16])('ends each letter on time when the adapter delays replies by %i ms', async (delayMs) => {
  const { open, bus, clock } = emulatedHand();
  bus.wire.delayMs = delayMs;
  await using hand = await open();
  await hand.fingerspell('u', { spaceMs: 0 });
  for (const letter of 'vwuvwu') {
    const start = clock.now();
    await hand.fingerspell(letter, { spaceMs: 0 });
    expect(clock.now() - start).toBeCloseTo(800, 0);
  }
});

it('releases when idle, even while texts with nothing to sign keep coming', async () => {
  const { open, clock, powered } = emulatedHand();
  await using hand = await open({ idleMs: 2000 });
  await hand.fingerspell('s');
  for (let n = 0; n < 3; n++) await sleep(clock, 900).then(() => hand.fingerspell('?'));
  expect(powered()).toEqual([]);
});

it('pauses before it reverses a servo, which also bounds the rate of goals', async () => {
  const { open, bus } = emulatedHand();
  await using hand = await open();
  await hand.move({});
  const before = bus.frames.length;
  await Promise.all([1, -1, 1, -1].map((flex) => hand.move({ ring: { flex } })));
  const times = bus.frames.slice(before).map(({ atMs }) => atMs);
  expect(times.slice(1).map((time, i) => time - times[i]! > 20)).toEqual([true, true, true]);
});

it('advises a power cycle when a servo hangs', async () => {
  const { open, bus } = emulatedHand();
  await using hand = await open();
  bus.inject(2, { missing: true });
  await expect(hand.move({})).rejects.toThrow(/servo 2 \(index\).*power off and on/);
  expect(bus.frames).toEqual([]);
});

it('releases all eight on close while one reports an overload', async () => {
  const { open, bus, powered } = emulatedHand();
  const hand = await open();
  const events = hand.events();
  await hand.move({});
  bus.inject(3, { faultBits: 0x20 });
  await hand.close();
  expect(powered()).toEqual([]);
  expect(await collect(events, 1)).toEqual([{ type: 'released', reason: 'close', unconfirmed: [] }]);
});

it('reads torque back again when its confirmation is lost', async () => {
  const { open, bus } = emulatedHand();
  const hand = await open();
  const events = hand.events();
  await hand.move({});
  bus.wire.dropReplies = IDS.length;
  await hand.close();
  expect(await collect(events, 1)).toEqual([{ type: 'released', reason: 'close', unconfirmed: [] }]);
});

it('drives servos that are set not to acknowledge writes', async () => {
  const { open, bus } = emulatedHand();
  bus.write(Buffer.from('FFFFFE04030800F2', 'hex'));
  await using hand = await open();
  await hand.fingerspell('ok');
  expect([lettersOnBus(bus), bus.refusals]).toEqual(['OK', []]);
});

it('accepts a finger that a neighbour stops a few degrees short', async () => {
  const { open, bus } = emulatedHand();
  await using hand = await open();
  bus.inject(5, { blocked: true, load: 0.4 });
  await hand.move({ ring: { flex: 6 } });
  expect(bus.servo(5)).toEqual({ position: 511, goal: 531, torque: true });
});

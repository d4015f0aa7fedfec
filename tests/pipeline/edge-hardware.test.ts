import { ManualClock } from 'sonic-hand/emulators';
import { describe, expect, it, vi } from 'vitest';
import { scaledClock } from '../../src/core/index.js';
import { edgeFixture, next, outcomes } from './edge-fixture.js';

describe('an edge agent that opens its own hand', () => {
  it('signs the broken-off sentence again after an unplug, and lets go of the hand', async () => {
    const { start, send, bus, open } = await edgeFixture();
    const { events, close } = await start({
      clock: scaledClock(100),
      perform: vi
        .fn(({ sentence }, spell) => spell(sentence))
        .mockImplementationOnce((_, spell) => spell('a').then(() => (bus.unplug(), spell('b')))),
    });
    await send({ id: '1', sentence: 'ab' }, { id: '2', sentence: 'c' });
    await next(events, 'hand-offline', 3);
    bus.plugIn();
    await next(events, 'hand-online');
    expect(await next(events, 'status', 2)).toMatchObject([{ signed: 'AB' }, { signed: 'C' }]);
    await close();
    expect(bus.servo(1).torque).toBe(false);
    await (await open()).close();
  });

  it('waits for servos that have lost their power', async () => {
    const { start, send, bus } = await edgeFixture();
    const { events } = await start({ clock: scaledClock(100) });
    bus.inject(3, { missing: true });
    await send({ id: '1', sentence: 'a' });
    await next(events, 'hand-offline', 5);
    bus.inject(3, { missing: false });
    expect(await outcomes(events, 1)).toEqual(['1 done']);
  });

  it('ends on a stall, and gives the sentence up on the third start', async () => {
    const { start, send, bus } = await edgeFixture();
    bus.inject(1, { blocked: true });
    for (const run of [1, 2, 3]) {
      const { edge, close } = await start();
      if (run === 1) await send({ id: '1', sentence: 'ab' });
      await expect(edge.closed).rejects.toMatchObject({ code: 'hardware' });
      await close();
    }
    bus.inject(1, { blocked: false });
    const { events } = await start();
    await send({ id: '2', sentence: 'c' });
    expect(await outcomes(events, 1)).toEqual(['2 done']);
  });

  it('frees the state folder if the hand does not open', async () => {
    const { start } = await edgeFixture();
    await expect(start({ hand: () => Promise.reject(new Error('No port.')) })).rejects.toThrow('No port.');
    await expect(start()).resolves.toBeDefined();
  });
});

describe.each(['opens its own hand', 'was given its hand'])('an idle edge agent that %s', (kind) => {
  it('shows the hand as offline within 30 s of its servos going silent, and as ready once they answer', async () => {
    const { start, publisher, bus, open } = await edgeFixture();
    const clock = new ManualClock();
    await using given = kind === 'was given its hand' ? await open() : undefined;
    await start({ clock, hand: given ?? open });
    let condition: string | undefined;
    void (async () => {
      for await (const { hand } of publisher.presence()) condition = hand;
    })();
    await expect.poll(() => condition, { timeout: 10_000 }).toBe('ready');

    bus.inject(3, { missing: true });
    await clock.advance(10_000);
    await expect.poll(() => condition, { timeout: 10_000 }).toBe('offline');
    bus.inject(3, { missing: false });
    await expect.poll(() => clock.advance(10_000).then(() => condition), { timeout: 10_000 }).toBe('ready');
    expect(bus.frames).toEqual([]);
  });
});

describe('an edge agent with a camera', () => {
  it('publishes the last state again with the URL', async () => {
    const { start, send, publisher } = await edgeFixture();
    const record = (id: string) => ({
      finish: () => Promise.resolve(`https://videos.test/${id}`),
      cancel() {},
    });
    await start({ video: { record } });
    const events = publisher.events();
    await send({ id: '1', sentence: 'ab' });
    const [, last, again] = await next(events, 'state', 3);
    expect(last).toMatchObject({ letter: 'B', repeat: false });
    expect(again).toMatchObject({ letter: 'B', fingers: last!.fingers, videoUrl: 'https://videos.test/1' });
  });

  it('signs on when the recorder throws, rejects or hangs', async () => {
    const { start, send } = await edgeFixture();
    const clock = new ManualClock();
    const cancelled: string[] = [];
    const record = (id: string) => {
      if (id === 'a') throw new Error('No camera.');
      const finish = () =>
        id === 'b' ? Promise.reject(new Error('No bucket.')) : new Promise<string>(() => {});
      return { finish, cancel: () => void cancelled.push(id) };
    };
    const { edge, events } = await start({ video: { record }, clock });
    const failures = next(edge.events(), 'video-failed', 3);
    await send(...['a', 'b', 'c', 'd'].map((id) => ({ id, sentence: id })));
    expect(await outcomes(events, 4)).toEqual(['a done', 'b done', 'c done', 'd done']);
    await clock.advance(5 * 60_000);
    expect((await failures).map(({ sentenceId }) => sentenceId)).toEqual(['a', 'b', 'c']);
    expect(cancelled).toEqual(['b', 'c', 'd']);
  });
});

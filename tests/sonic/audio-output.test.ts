import { ManualClock } from 'sonic-hand/emulators';
import { expect, test } from 'vitest';
import { Playback } from '../../src/audio/streaming/playback.js';
import { call, hears, record, speaks, until } from '../support/session.js';

function playback() {
  const clock = new ManualClock();
  const output = new Playback(clock, 8000, false);
  /** Chunks of 80 ms, numbered from `first`. */
  const push = (count: number, first = 1) =>
    output.push(new Int16Array(640 * count).map((_, at) => first + Math.floor(at / 640)));
  /** Each chunk's number, and when it was handed over. */
  function listen(paced = true) {
    const reader = output.read(paced);
    return record(
      (async function* () {
        for await (const { samples } of reader) yield `${samples[0]}@${clock.now()}`;
      })(),
    );
  }
  return { clock, output, push, listen };
}

test('a burst is handed over 120 ms before each chunk is due', async () => {
  const { clock, push, listen } = playback();
  const { items } = listen();
  push(5);
  await clock.advance(1000);
  push(3, 6);
  await clock.advance(1000);
  expect(items).toEqual(['1@0', '2@0', '3@40', '4@120', '5@200', '6@1000', '7@1000', '8@1040']);
});

test('a late first reader gets the whole reply, paced from then, and a later one only what follows', async () => {
  const { clock, output, push, listen } = playback();
  push(3);
  await clock.advance(5000);
  const [first, second] = [listen(), listen()];
  await clock.advance(100);
  expect(output.endsAt).toBe(5240);
  push(1, 4);
  await clock.advance(100);
  expect(first.items).toEqual(['1@5000', '2@5000', '3@5040', '4@5120']);
  expect(second.items).toEqual(['4@5100']);
});

test('a late reader holds the end a few seconds ahead for as long as it reads', async () => {
  const { clock, output, push, listen } = playback();
  push(500);
  await clock.advance(40_000);
  const { items } = listen();
  await clock.advance(20_000);
  expect(output.playedMs).toBe(20_000);
  expect(output.endsAt).toBeGreaterThan(61_000);
  expect(output.endsAt).toBeLessThan(65_000);
  await clock.advance(20_000);
  expect(output.endsAt).toBe(80_000);
  expect(items).toHaveLength(500);
});

test.each(['leaves', 'stops'])('a late reader that %s does not keep the agent speaking', async (how) => {
  const { session, stream, clock, sync, pass } = await call();
  speaks(stream, 'A long story', 40_000);
  await sync();
  await pass(41_000);
  const reader = session.audio();
  await reader.next();
  if (how === 'leaves') await reader.return?.();
  const from = clock.now();
  expect(await clock.runUntil(session.finish(), 100)).toBe(true);
  expect(clock.now() - from).toBeLessThan(8000);
});

test('a cut drops what a paced reader has not had, and the next reply starts at once', async () => {
  const { clock, output, push, listen } = playback();
  const [paced, unpaced] = [listen(), listen(false)];
  push(5);
  await clock.advance(50);
  output.cut();
  push(2, 6);
  await clock.advance(1000);
  expect(paced.items).toEqual(['1@0', '2@0', '3@40', '6@50', '7@50']);
  expect(unpaced.items).toEqual(['1@0', '2@0', '3@0', '4@0', '5@0', '6@50', '7@50']);
});

test('a reader that leaves, even while it waits, frees its timer and disturbs no other', async () => {
  const { clock, output, push, listen } = playback();
  const [breaking, waiting, staying] = [output.read(true), output.read(true), listen()];
  push(4);
  for await (const { samples } of breaking) if (samples[0] === 2) break;
  const left = record(waiting);
  await clock.advance(0);
  expect(clock.pending).toBe(2);
  await waiting.return?.();
  await left.done;
  expect([left.items.length, clock.pending]).toEqual([2, 1]);
  expect(await breaking.next()).toMatchObject({ done: true });
  await clock.advance(1000);
  expect(staying.items).toEqual(['1@0', '2@0', '3@40', '4@120']);
});

test('a reader may change or transfer its samples without harm to another', async () => {
  const { output, push } = playback();
  const [first, second] = [output.read(false), output.read(false)];
  push(1);
  const { samples } = (await first.next()).value;
  structuredClone(samples, { transfer: [samples.buffer] });
  expect((await second.next()).value.samples).toEqual(new Int16Array(640).fill(1));
});

test('a reader over five minutes behind gets those minutes and then an error, alone', async () => {
  const { clock, output, push, listen } = playback();
  const [stuck, keen] = [output.read(false), listen(false)];
  push(3750);
  await clock.advance(0);
  push(1, 3751);
  const { items, done } = record(stuck);
  await expect(done).rejects.toMatchObject({ code: 'overflow' });
  output.end();
  await keen.done;
  expect([items.length, keen.items.length]).toEqual([3750, 3751]);
});

test('with no reader, the newest five minutes are kept and nothing fails', async () => {
  const { output, push, listen } = playback();
  push(3752);
  output.end();
  const { items, done } = listen(false);
  await done;
  expect([items.length, items[0]]).toEqual([3750, '3@0']);
});

test('a sample split between chunks is joined, and half of one at the end of a block is dropped', async () => {
  const { session, stream, sync, of } = await call();
  const { items } = record(session.audio({ paced: false }));
  hears(stream, 'Hello');
  for (const [contentId, chunks] of Object.entries({ a: [[1, 0, 2], [1], [3], [0, 9]], b: [[4, 0]] })) {
    stream.send('contentStart', { contentId, type: 'AUDIO', role: 'ASSISTANT' });
    for (const bytes of chunks)
      stream.send('audioOutput', { contentId, content: Buffer.from(bytes).toString('base64') });
    stream.send('contentEnd', { contentId, type: 'AUDIO', stopReason: 'PARTIAL_TURN' });
  }
  await sync();
  await until(() => items.length >= 4);
  expect(items.flatMap(({ samples }) => [...samples])).toEqual([1, 258, 3, 4]);
  expect(of('reconnect')).toEqual([]);
});

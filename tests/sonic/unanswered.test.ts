import { tool } from 'sonic-hand';
import { fakeSpeech } from 'sonic-hand/emulators';
import { describe, expect, test, vi } from 'vitest';
import { answers, call, hears, numbered, numbersIn, speaks, until } from '../support/session.js';

const LONG = 'Your table is booked for eight tonight. Your code is seven four. We look forward to it.';
const texts = (history: { text: string }[]) => history.map(({ text }) => text);

describe('a reply that breaks off', () => {
  test.each(['an error', 'a forced rotation'])('goes on after %s, and its tool runs once', async (cause) => {
    const run = vi.fn(() => ({ table: 4 }));
    const { session, bedrock, stream, clock, of, said } = await call(
      {
        tools: [tool({ name: 'book', description: 'Books', run })],
        rotation: cause === 'an error' ? {} : { afterMs: 2000, forceAfterMs: 2500 },
      },
      // The script has no step for going on, as one written for a session that did not ask would not.
      { script: [{ tools: [{ name: 'book' }], assistant: LONG, audioMs: 9000 }], timing: 'real' },
    );
    const asked = session.ask('book');
    await clock.runUntil(until(() => of('transcript').length === 3));
    if (cause === 'an error') stream.fail('model-stream-error');
    expect(await clock.runUntil(asked)).toMatchObject({ text: LONG, reason: 'complete' });
    expect([texts(session.history), run.mock.calls.length]).toEqual([['book', LONG], 1]);
    expect([of('reconnect')[0]?.replyCut, said().join()]).toEqual([
      true,
      expect.not.stringContaining('cut off'),
    ]);
    expect(await clock.runUntil(session.finish())).toBe(true);
    bedrock.verify();
  });

  test('is given the earlier result if the model calls again, whatever the order of its arguments', async () => {
    const run = vi.fn(() => ({ table: 4 }));
    const { stream, sync, reconnected } = await call({
      tools: [tool({ name: 'book', description: 'Books', run })],
    });
    stream.sendToolUse('book', { day: 'Monday', guests: 2 });
    await stream.waitFor(({ toolResults }) => toolResults[0]);
    speaks(stream, 'You have', 800, 'PARTIAL_TURN');
    await sync();
    stream.fail('model-stream-error');
    const next = await reconnected();
    next.sendToolUse('book', { guests: 2, day: 'Monday' });
    expect((await next.waitFor(({ toolResults }) => toolResults[0])).result).toEqual({ table: 4 });
    expect(run).toHaveBeenCalledOnce();
  });

  test('with no error at all is resumed on a new stream', async () => {
    const { stream, sync, reconnected, of } = await call();
    speaks(stream, 'First of all.', 800, 'PARTIAL_TURN');
    await sync();
    expect(await (await reconnected()).waitFor(({ typed }) => typed[0])).toContain('"First of all."');
    expect(of('turn-end')).toEqual([]);
  });

  test('under a forced tool choice cannot be resumed, and says so', async () => {
    const tools = [tool({ name: 'work', description: 'Works', run: () => 1 })];
    const { session, stream, clock, reconnected, of } = await call({ tools, toolChoice: 'any' });
    speaks(stream, 'First of all.', 800, 'PARTIAL_TURN');
    stream.fail('internal');
    const next = await reconnected();
    expect(await clock.runUntil(session.finish())).toBe(false);
    expect([next.typed, of('turn-end')]).toMatchObject([[], [{ reason: 'error' }]]);
  });
});

describe('a model that is slow to begin', () => {
  test.each(['typed', 'spoken'])('still answers its %s turn after 12 s', async (kind) => {
    const { session, stream, clock, sync, pass, of } = await call();
    if (kind === 'typed') await session.sendText('hello');
    else hears(stream, 'hello');
    await sync();
    const finished = session.finish();
    await pass(12_000);
    answers(stream, 'Hi.');
    expect([await clock.runUntil(finished), texts(session.history)]).toEqual([true, ['hello', 'Hi.']]);
    expect([of('turn-end'), of('reconnect')]).toMatchObject([[{ reason: 'complete' }], []]);
  });
});

describe('a turn with no answer', () => {
  test.each(['typed', 'spoken'])('is tried once on a new stream, and then fails: %s', async (kind) => {
    const script = [{ user: 'hello' }, { user: 'again', assistant: 'Hi.' }];
    const { session, bedrock, clock, of } = await call({}, { script });
    const asked = session.ask(kind === 'typed' ? 'hello' : fakeSpeech());
    await expect(clock.runUntil(asked)).rejects.toMatchObject({ code: 'timeout' });
    expect([of('turn-end'), of('reconnect')]).toMatchObject([[{ reason: 'error' }], [{ reason: 'error' }]]);
    expect(bedrock.streams[1]).toMatchObject({ history: [], typed: kind === 'typed' ? ['hello'] : [] });

    expect((await clock.runUntil(session.ask('again'))).text).toBe('Hi.');
    expect(await clock.runUntil(session.finish())).toBe(false);
    bedrock.verify();
  });

  test('counts as answered if the second try is', async () => {
    const script = [{ user: 'hello' }, { user: 'hello', assistant: 'Hi.' }];
    const { session, clock, said } = await call({}, { script });
    await session.sendText('hello');
    expect([await clock.runUntil(session.finish()), said()]).toEqual([
      true,
      ['user: hello', 'assistant: Hi.'],
    ]);
  });

  test('leaves the replay buffer once it has timed out', async () => {
    const { session, stream, pass, reconnected, of } = await call();
    await session.sendAudio(numbered(20), { paced: false });
    stream.send('userSpeechEnd', { inputAudioOffsetMs: 700, inputAudioDetectionOffsetMs: 740 });
    hears(stream, 'hello');
    const second = await reconnected();
    expect(await second.waitFor(({ audio }) => audio.includes(20) && numbersIn(audio))).toHaveLength(20);
    while (!of('turn-end')[0]) await pass(100);
    second.fail('end');
    const third = await reconnected(2);
    await session.sendAudio(numbered(1, 99), { paced: false });
    expect(await third.waitFor(({ audio }) => audio.includes(99) && numbersIn(audio))).toEqual([99]);
  });
});

describe('a connection that goes silent with no reset', () => {
  test.each(['typed', 'spoken'])('loses no %s turn', async (kind) => {
    const { session, stream, clock, said } = await call(
      {},
      { script: [{ user: 'hello', assistant: 'Hi.' }] },
    );
    stream.fail('stall');
    await clock.runUntil(kind === 'typed' ? session.sendText('hello') : session.sendAudio(fakeSpeech()));
    expect([await clock.runUntil(session.finish()), said()]).toEqual([
      true,
      ['user: hello', 'assistant: Hi.'],
    ]);
  });

  test('loses no tool result', async () => {
    const run = vi.fn(() => (stream.fail('stall'), { table: 4 }));
    const script = [{ tools: [{ name: 'book' }] }, { user: /"table":4/, assistant: 'Table four.' }];
    const { session, stream, clock } = await call(
      { tools: [tool({ name: 'book', description: 'Books', run })] },
      { script },
    );
    await session.sendText('book');
    expect([await clock.runUntil(session.finish()), texts(session.history)]).toEqual([
      true,
      ['book', 'Table four.'],
    ]);
    expect(run).toHaveBeenCalledOnce();
  });

  test('is found out by the close, where the transport has room for all the input', async () => {
    const { session, stream, clock, reconnected } = await call({ inputSampleRate: 8000 });
    await clock.runUntil(session.sendAudio(fakeSpeech(100)));
    const finished = session.finish();
    await clock.advance(2400);
    stream.fail('stall');
    const next = await reconnected();
    await next.waitFor(({ audio }) => audio.some((sample) => sample > 1000));
    expect(await clock.runUntil(finished)).toBe(true);
  });
});

test('finish pads an unpaced recording with silence, so that its turn ends at once', async () => {
  const { session, clock } = await call(
    { discardAudio: true },
    { script: [{ user: 'hello', assistant: 'Hi.' }] },
  );
  await session.sendAudio(fakeSpeech(), { paced: false });
  expect([await session.finish(), texts(session.history), clock.now()]).toEqual([true, ['hello', 'Hi.'], 0]);
});

test('finish puts no silence into live audio', async () => {
  const { session, stream, clock } = await call();
  const frames = [...numbered(40)];
  let finished;
  for (const frame of frames) {
    await session.sendAudio(frame, { live: true });
    if (frame === frames[20]) finished = session.finish();
    await clock.advance(32);
  }
  await clock.runUntil(finished!);
  expect(stream.audio.subarray(1600, 1600 + 40 * 512)).not.toContain(0);
});

test("a result that follows newer input is not taken as answered by that input's reply", async () => {
  let finishWork!: () => void;
  const run = () => new Promise((resolve) => (finishWork = () => resolve({ table: 4 })));
  const { session, stream, sync, pass, reconnected, of } = await call({
    tools: [tool({ name: 'book', description: 'Books', run })],
  });
  stream.sendToolUse('book');
  await sync();
  await session.sendText('meanwhile');
  await pass(100);
  finishWork();
  await stream.waitFor(({ toolResults }) => toolResults[0]);
  answers(stream, 'Yes.');
  stream.fail('internal');
  const next = await reconnected();
  await pass(800);
  expect(await next.waitFor(({ typed }) => typed[0])).toContain('{"table":4}');
  expect(of('turn-end')).toMatchObject([{ reason: 'interrupted' }, { reason: 'complete' }]);
});

test('text waits until a new stream has heard the speech that came before it', async () => {
  const { session, stream, sync, pass, reconnected } = await call();
  hears(stream, 'first');
  await sync();
  await session.sendText('second');
  stream.fail('internal');
  const next = await reconnected();
  await pass(1000);
  expect(next.typed).toEqual([]);
  hears(next, 'first');
  answers(next, 'Yes.');
  expect(await next.waitFor(({ typed }) => typed[0])).toBe('second');
});

test('a backlog that was sent in a burst is kept until the service has had time to notice it', async () => {
  const { session, stream, reconnected } = await call();
  await session.sendAudio(numbered(1000), { paced: false });
  await stream.waitFor(({ sampleCount }) => sampleCount >= 1000 * 512);
  stream.fail('internal');
  const next = await reconnected();
  expect(await next.waitFor(({ audio }) => numbersIn(audio)[0])).toBe(1);
});

test('a typed turn waits for the reply to the one before it, and that reply is dropped', async () => {
  const { session, stream, clock, pass } = await call();
  const first = session.ask('one').catch((error) => error.code);
  await pass(200);
  await session.sendText('two');
  await pass(1000);
  expect(stream.typed).toEqual(['one']);
  answers(stream, 'About one.');
  await stream.waitFor(({ typed }) => typed[1]);
  answers(stream, 'About two.');
  expect(await clock.runUntil(session.finish())).toBe(true);
  expect(await first).toBe('aborted');
  expect(texts(session.history)).toEqual(['one two', 'About two.']);
});

test('finish is false if a peer took speech, said nothing for too long to replay it, and never confirmed it', async () => {
  const { session, stream, clock, pass } = await call();
  await clock.runUntil(session.sendAudio(fakeSpeech()));
  await pass(25_000);
  const finished = session.finish();
  stream.fail('stall');
  expect(await clock.runUntil(finished)).toBe(false);
});

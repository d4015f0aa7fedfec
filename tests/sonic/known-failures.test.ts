// Each test replays a failure that was reported in public against another Nova Sonic client.
import { NovaSonicSession, tool, type SessionOptions } from 'sonic-hand';
import { fakeSpeech, ManualClock } from 'sonic-hand/emulators';
import { describe, expect, test, vi } from 'vitest';
import {
  answers,
  call,
  emulator,
  hears,
  numbered,
  numbersIn,
  record,
  speaks,
  until,
} from '../support/session.js';

const work = (run: (input: any, call: any) => unknown, name = 'work') =>
  tool({ name, description: 'Works', run });
const history: SessionOptions['history'] = [
  { role: 'user', text: 'Hello' },
  { role: 'assistant', text: 'Hi' },
];

describe('ordering and validation', () => {
  test('audio never slips into a typed turn', async () => {
    const { session, stream, bedrock } = await call({}, { script: () => ({ assistant: 'OK.' }) });
    for (const [n, frame] of [...numbered(100)].entries()) {
      await Promise.all([session.sendText(`turn ${n}`), session.sendAudio(frame, { paced: false })]);
    }
    await stream.waitFor(({ typed, sampleCount }) => typed.length === 100 && sampleCount >= 1600 + 100 * 512);
    expect(bedrock.refusals).toEqual([]);
  });

  test('audio waits for the history and for the first response', async () => {
    const bedrock = await emulator({ manual: 'silent' });
    const connecting = NovaSonicSession.connect({
      ...bedrock.clientOptions,
      history,
      clock: new ManualClock(),
    });
    const stream = await bedrock.stream(0);
    await stream.waitFor(({ history }) => history.length === 2);
    expect(stream.events.at(-1)?.name).toBe('contentEnd');
    stream.send('usageEvent');
    const session = await connecting;
    await stream.waitFor(({ sampleCount }) => sampleCount > 0);
    await Promise.all([session.close(), bedrock.close()]);
  });

  test('turn sensitivity is nested, and no other key is sent', async () => {
    const { stream } = await call({ turnSensitivity: 'high' });
    expect(stream.events[0]?.body).toEqual({
      inferenceConfiguration: { maxTokens: 1024, topP: 0.9, temperature: 0.7 },
      turnDetectionConfiguration: { endpointingSensitivity: 'HIGH' },
    });
  });

  test('every block has its role, and the system prompt comes first', async () => {
    const { stream } = await call({ history });
    const blocks = stream.events.flatMap(({ name, body }) =>
      name === 'contentStart' ? `${body.role} ${body.type}` : [],
    );
    expect(blocks).toEqual(['SYSTEM TEXT', 'USER TEXT', 'ASSISTANT TEXT', 'USER AUDIO']);
  });

  test('history that the assistant began is led by a user line, and is not live input', async () => {
    const { stream, session } = await call({ history: history.slice(1) });
    expect(stream.history).toMatchObject([{ role: 'user' }, history[1]]);
    expect([stream.typed, session.history]).toEqual([[], history.slice(1)]);
  });

  test('a plain chunk, an array and an async iterable all make a valid request body', async () => {
    const { session, stream } = await call();
    const [a, b, c] = numbered(3);
    const later = async function* () {
      yield c!;
    };
    for (const source of [a!, [b!], later()]) await session.sendAudio(source, { paced: false });
    expect(await stream.waitFor(({ audio }) => audio.includes(3) && numbersIn(audio))).toEqual([1, 2, 3]);
  });

  test('neither connecting nor a turn waits for ever', async () => {
    const { stream, sync, pass, of, bedrock, clock } = await call();
    answers(stream, 'Hello.', 400);
    await sync();
    await pass(400);
    expect(of('turn-end')).toMatchObject([{ reason: 'complete' }]);

    bedrock.failNext('headers-only');
    const connecting = NovaSonicSession.connect({ ...bedrock.clientOptions, clock, maxAttempts: 1 });
    await bedrock.stream(1);
    await expect(clock.runUntil(connecting, 1000)).rejects.toMatchObject({ code: 'timeout' });
  });
});

describe('speaking first', () => {
  test('a conversation with no audio is answered and closes cleanly', async () => {
    const { session, bedrock, clock } = await call(
      {},
      { script: [{ user: 'Greet me', assistant: 'Hello.' }] },
    );
    await session.sendText('Greet me');
    await clock.runUntil(session.finish());
    expect(session.history.at(-1)).toEqual({ role: 'assistant', text: 'Hello.' });
    bedrock.verify();
  });

  test('a caller who talks over the greeting is still heard and answered', async () => {
    const { session, stream, sync, pass, of } = await call();
    await session.sendText('Greet me');
    stream.send('userSpeechStart', { inputAudioOffsetMs: 100 });
    stream.sendInterruption();
    await sync();
    await session.sendAudio(numbered(3), { paced: false });
    await stream.waitFor(({ audio }) => audio.includes(3));
    hears(stream, 'hello');
    answers(stream, 'Hi.');
    await sync();
    await pass(800);
    expect(of('turn-end').map(({ reason }) => reason)).toEqual(['interrupted', 'complete']);
  });
});

describe('tools', () => {
  test('a plain string is wrapped in an object', async () => {
    const { stream } = await call({ tools: [work(() => 'OK')] });
    stream.sendToolUse('work');
    expect((await stream.waitFor(({ toolResults }) => toolResults[0])).result).toEqual({ result: 'OK' });
  });

  test('arguments that are encoded twice reach the handler as an object', async () => {
    const { stream } = await call({ tools: [work((input) => ({ got: input }))] });
    stream.sendToolUse('work', JSON.stringify({ id: '1' }));
    expect((await stream.waitFor(({ toolResults }) => toolResults[0])).result).toEqual({ got: { id: '1' } });
  });

  test('a tool runs on through a barge-in, and gets one result', async () => {
    let finish!: () => void;
    const slow = work(
      (_, { signal }) => new Promise((done) => (finish = () => done({ aborted: signal.aborted }))),
    );
    const { session, stream, sync } = await call({ tools: [slow] });
    stream.sendToolUse('work');
    stream.sendInterruption();
    await sync();
    finish();
    await stream.waitFor(({ toolResults }) => toolResults[0]);
    await session.close();
    expect(stream.toolResults).toMatchObject([{ result: { aborted: false } }]);
  });

  test('a slow tool holds up neither audio nor another tool', async () => {
    const { session, stream } = await call({
      tools: [work(() => new Promise(() => {})), work(() => 2, 'quick')],
    });
    stream.sendToolUse('work');
    stream.sendAudio(80);
    stream.sendToolUse('quick');
    expect((await session.audio().next()).done).toBe(false);
    expect(await stream.waitFor(({ toolResults }) => toolResults[0])).toMatchObject({ name: 'quick' });
  });

  test('a turn with only a tool call is reported, ends, and costs something', async () => {
    const { session, stream, sync, pass, of } = await call({ tools: [work(() => 1)] });
    hears(stream, 'do it');
    stream.sendToolUse('work', { a: 1 });
    await sync();
    await pass(4000);
    expect([of('tool-call'), of('turn-end')]).toMatchObject([
      [{ input: { a: 1 } }],
      [{ reason: 'complete' }],
    ]);
    expect(session.usage.costUsd).toBeGreaterThan(0);
  });

  test('the answer after a tool is heard, and can be interrupted', async () => {
    const { session, stream, sync, pass, of } = await call({ tools: [work(() => 1)] });
    const audio = record(session.audio());
    stream.sendToolUse('work');
    await stream.waitFor(({ toolResults }) => toolResults[0]);
    speaks(stream, 'It is one, you see.', 2000, 'PARTIAL_TURN');
    await sync();
    await pass(800);
    stream.sendInterruption();
    stream.sendText('It is', { stopReason: 'PARTIAL_TURN' });
    await sync();
    expect(audio.items).toHaveLength(12);
    expect(of('turn-end')).toMatchObject([{ reason: 'interrupted', turnId: of('tool-call')[0]?.turnId }]);
    expect(session.history).toEqual([{ role: 'assistant', text: 'It is' }]);
  });
});

describe('barge-in and transcripts', () => {
  test('the marker is one interruption, and never speech', async () => {
    const { session, stream, sync, pass, of } = await call();
    speaks(stream, 'one two three four five six seven eight', 1600, 'PARTIAL_TURN');
    await sync();
    await pass(800);
    stream.sendInterruption();
    await sync();
    await pass(3000);
    expect(of('interrupted')).toHaveLength(1);
    expect(JSON.stringify(of('transcript'))).not.toContain('interrupted');
    expect(session.history).toEqual([{ role: 'assistant', text: 'one two' }]);
  });

  test('an interruption stops playback even after END_TURN', async () => {
    const { session, stream, sync, pass } = await call();
    const audio = record(session.audio());
    speaks(stream, 'A long story.', 10_000);
    await sync();
    await pass(2000);
    stream.send('userSpeechStart', { inputAudioOffsetMs: 2000 });
    stream.sendInterruption();
    await sync();
    await pass(8000);
    expect(audio.items.length * 80).toBe(2160);
  });

  test('roles, stages, speech boundaries, usage and unknown events all come through', async () => {
    const { stream, sync, events } = await call();
    await sync();
    events.length = 0;
    stream.send('userSpeechStart', { inputAudioOffsetMs: 300 });
    stream.send('userSpeechEnd', { inputAudioOffsetMs: 900, inputAudioDetectionOffsetMs: 1400 });
    hears(stream, 'hello');
    stream.sendText('Hi.', { stage: 'SPECULATIVE' });
    stream.send('usageEvent', { details: { total: { input: { speechTokens: 1e6, textTokens: 0 } } } });
    await sync();
    expect(events.filter(({ type }) => type !== 'state')).toMatchObject([
      { type: 'speech-start', offsetMs: 200 },
      { type: 'speech-end', offsetMs: 800 },
      { type: 'transcript', role: 'user', text: 'hello', final: true },
      { type: 'transcript', role: 'assistant', text: 'Hi.', final: false },
      { type: 'usage', usage: { costUsd: 3 } },
      { type: 'unknown', name: 'sync' },
    ]);
  });
});

describe('long calls', () => {
  test('a call with no pause is moved before eight minutes, and survives the limit if it comes', async () => {
    const { stream, bedrock, pass, reconnected, of } = await call({}, { limits: { silenceMs: Infinity } });
    for (let second = 0; !stream.ending; second += 5) {
      hears(stream, 'and so on');
      await pass(5000);
      expect(second).toBeLessThan(465);
    }
    (await reconnected()).fail('model-timeout');
    await reconnected(2);
    expect(bedrock.streams[0]?.ending?.reason).toBe('complete');
    expect(of('reconnect')).toMatchObject([{ reason: 'rotation', forced: true }, { reason: 'error' }]);
  });

  test('every frame reaches a stream, in order, across two rotations', async () => {
    const { session, bedrock, clock, reconnected } = await call({ rotation: { afterMs: 15_000 } });
    const sending = session.sendAudio(numbered(1200));
    const last = await reconnected(2);
    await clock.runUntil(sending);
    await until(() => (bedrock.streams.at(-1) ?? last).audio.includes(1200));
    const perStream = bedrock.streams.map(({ audio }) => numbersIn(audio));
    expect(new Set(perStream.flat()).size).toBe(1200);
    for (const numbers of perStream) expect(numbers).toEqual(numbers.map((_, at) => numbers[0]! + at));
  });

  test('a result that outlives its stream reaches the next as text, and the tool runs once', async () => {
    let finish!: (output: unknown) => void;
    const run = vi.fn(() => new Promise((done) => (finish = done)));
    const rotation = { afterMs: 1000, forceAfterMs: 5000 };
    const { stream, bedrock, clock, sync, pass, reconnected, said } = await call({
      tools: [work(run)],
      rotation,
    });
    hears(stream, 'book it');
    stream.sendToolUse('work');
    await sync();
    await pass(4900);
    expect(bedrock.streams).toHaveLength(1);

    const next = await reconnected();
    finish({ booking: 'B-17' });
    expect(
      await clock.runUntil(
        next.waitFor(({ typed }) => typed[0]),
        1,
      ),
    ).toContain('{"booking":"B-17"}');
    next.sendToolUse('work');
    expect((await next.waitFor(({ toolResults }) => toolResults[0])).result).toEqual({ booking: 'B-17' });
    expect([run.mock.calls.length, said(), bedrock.refusals]).toEqual([1, ['user: book it'], []]);
  });

  test('one set of credentials signs a stream, and the next gets fresh ones before they expire', async () => {
    const expiration = new Date(Date.now() + 60_000);
    const keys = [1, 2].map((n) => ({ accessKeyId: `key${n}`, secretAccessKey: `secret${n}`, expiration }));
    let calls = 0;
    const credentials = async () => ({ ...keys[Math.min(calls++, 1)]! });
    const { bedrock, reconnected, of } = await call({ credentials }, { credentials: keys });
    await reconnected();
    expect(await bedrock.streams[0]?.closed).toEqual({ reason: 'complete' });
    expect(bedrock.streams.map(({ accessKeyId }) => accessKeyId)).toEqual(['key1', 'key2']);
    expect(of('reconnect')).toMatchObject([{ reason: 'credentials', forced: false }]);
  });
});

describe('transient failures', () => {
  test('a 400 that is really temporary opens a second stream, with the history', async () => {
    const { session, stream, reconnected, sync, pass, of } = await call({ history });
    hears(stream, 'count');
    speaks(stream, 'one two three four', 800, 'PARTIAL_TURN');
    stream.fail('instability');
    const next = await reconnected();
    expect(next.history.map(({ text }) => text)).toEqual(['Hello', 'Hi', 'count', 'one two']);
    expect(await next.waitFor(({ typed }) => typed[0])).toContain('after the words "one two"');
    answers(next, 'three four');
    await sync();
    await pass(1600);
    expect([of('reconnect'), of('turn-end')]).toMatchObject([[{ replyCut: true }], [{ reason: 'complete' }]]);
    expect(session.history.at(-1)?.text).toBe('one two three four');
  });

  test('a model error after a tool result keeps the result and gets the question answered', async () => {
    const run = vi.fn(() => ({ celsius: 21 }));
    const script = [
      {
        user: 'weather',
        tools: [{ name: 'work' }],
        assistant: () => ({ fail: 'model-stream-error' as const }),
      },
      { user: /"celsius":21/, assistant: 'It is mild.' },
    ];
    const { session, bedrock, clock, reconnected } = await call({ tools: [work(run)] }, { script });
    void session.sendAudio(fakeSpeech());
    await reconnected();
    await clock.runUntil(session.finish());
    expect(session.history.map(({ text }) => text)).toEqual(['weather', 'It is mild.']);
    expect(run).toHaveBeenCalledOnce();
    bedrock.verify();
  });

  test('frames split at any byte are read, and half a frame is a reason to reconnect', async () => {
    let n = 0;
    const { session, stream, sync, reconnected, of } = await call(
      {},
      { splitBytes: () => 1 + ((n++ * 37) % 101) },
    );
    answers(stream, 'Split.', 160);
    await sync();
    expect([session.history, of('reconnect')]).toEqual([[{ role: 'assistant', text: 'Split.' }], []]);
    stream.fail('half-frame');
    await reconnected();
    expect(of('reconnect')).toMatchObject([{ reason: 'error', replyCut: false }]);
  });
});

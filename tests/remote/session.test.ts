import { endConversationTool, tool } from 'sonic-hand';
import { fakeSpeech, ManualClock } from 'sonic-hand/emulators';
import { RemoteSession } from 'sonic-hand/remote';
import { expect, test } from 'vitest';
import { hears, numbered, numbersIn, record, speaks, until } from '../support/session.js';
import { fakeServer, lengthMs, remoteCall, START } from './support.js';

test("its events, history and usage are those of the server's session", async () => {
  const tools = [
    tool({ name: 'count', description: 'Counts', input: { type: 'object' }, run: () => [1, 2] }),
  ];
  const history = [
    { role: 'user', text: 'é'.repeat(20_000) },
    { role: 'assistant', text: 'Quite.' },
  ] as const;
  const script = [{ user: 'count', tools: [{ name: 'count' }], assistant: 'Two.', audioMs: 2400 }];
  const { session, far, clock, seen, heard } = await remoteCall({ session: { tools, history } }, { script });
  const farEvents = record(far.events());
  void session.sendAudio(fakeSpeech(500, 44_100));
  expect(await clock.runUntil(session.finish())).toBe(true);

  const types = farEvents.items.map(({ type }) => type);
  expect(types).toEqual(
    expect.arrayContaining(['transcript', 'tool-call', 'tool-result', 'turn-end', 'usage']),
  );
  expect(seen.items.slice(-types.length)).toEqual(farEvents.items);
  expect(session.history).toHaveLength(4);
  expect([session.history, session.usage]).toEqual([far.history, far.usage]);
  expect(lengthMs(heard.items)).toBe(2400);
});

test('a history of many messages does not hold up the first reply', async () => {
  const history = Array.from({ length: 1000 }, (_, at) => ({
    role: at % 2 ? ('assistant' as const) : ('user' as const),
    text: `Message ${at}`,
  }));
  const { session, far, bedrock, heard } = await remoteCall({ session: { history } });
  // The clock stands still, so only one second's allowance of frames can be sent.
  await until(() => session.history.length === 1000);
  expect(session.history).toEqual(far.history);
  speaks(bedrock.streams[0]!, 'Welcome back');
  expect(lengthMs([await until(() => heard.items[0])])).toBeGreaterThan(0);
});

test('audio goes up at real time, whole and in order', async () => {
  const { session, clock, bedrock, runUntil } = await remoteCall();
  await clock.runUntil(session.sendAudio(numbered(50)));
  expect(clock.now()).toBeGreaterThanOrEqual(49 * 32);
  await runUntil(() => bedrock.streams[0]!.audio.includes(50));
  expect(numbersIn(bedrock.streams[0]!.audio)).toEqual(Array.from({ length: 50 }, (_, at) => at + 1));
});

test('unpaced audio stays under 250 frames a second', async () => {
  const clock = new ManualClock();
  let frames = 0;
  const url = await fakeServer((socket) => socket.on('message', () => frames++).send(START));
  await using session = await RemoteSession.connect({ url, clock });
  const sent = session.sendAudio(numbered(600), { paced: false });
  await until(() => frames >= 200);
  await clock.advance(900);
  expect(frames).toBe(200);
  await clock.runUntil(sent);
  while (frames < 601) await clock.advance(10);
});

test('a barge-in drops the audio that the client already holds', async () => {
  const { session, clock, bedrock, seen, heard } = await remoteCall();
  const arrived = record(session.audio({ paced: false }));
  speaks(bedrock.streams[0]!, 'A long story', 10_000);
  await until(() => lengthMs(arrived.items) >= 1000);
  bedrock.streams[0]!.sendInterruption();
  await until(() => seen.items.some(({ type }) => type === 'interrupted'));
  await clock.advance(2000);
  expect(lengthMs(heard.items)).toBeGreaterThan(0);
  expect(lengthMs(heard.items)).toBeLessThanOrEqual(200);
});

test("the agent's goodbye is played to its end, and then the microphone is released", async () => {
  const script = [{ tools: [{ name: 'end_conversation' }], assistant: 'Goodbye.', audioMs: 1600 }];
  const { session, clock, heard } = await remoteCall(
    { session: { tools: [endConversationTool()] } },
    { script },
  );
  const silence = (function* () {
    for (;;) yield { samples: new Int16Array(512), sampleRate: 16000 };
  })();
  await session.sendText('Bye');
  await clock.runUntil(Promise.all([session.sendAudio(silence), session.closed]));
  expect([lengthMs(heard.items), silence.next().done]).toEqual([1600, true]);
  await expect(session.sendText('Hello?')).rejects.toMatchObject({ code: 'closed' });
});

test('finish gives up at its deadline, and the server hangs up too', async () => {
  const { session, clock, ended } = await remoteCall();
  await session.sendText('No answer comes');
  expect(await clock.runUntil(session.finish({ timeoutMs: 500 }))).toBe(false);
  expect((await clock.runUntil(ended())).error).toBeUndefined();
});

test('text that no frame can hold is refused, and the call goes on', async () => {
  const { session, bedrock } = await remoteCall();
  await expect(session.sendText('é'.repeat(16_000))).rejects.toMatchObject({ code: 'overflow' });
  await expect(session.sendText('')).rejects.toMatchObject({ code: 'invalid_argument' });
  hears(bedrock.streams[0]!, 'Hello');
  expect(await until(() => session.history[0])).toEqual({ role: 'user', text: 'Hello' });
});

test('a broken connection ends the open turn, the readers and the session with one error', async () => {
  const url = await fakeServer((socket) => {
    socket.send(START);
    socket.send(JSON.stringify({ type: 'bidi_response_start', response_id: 'a' }), () => socket.close(1012));
  });
  const session = await RemoteSession.connect({ url });
  const seen = record(session.events());
  for (const end of [session.closed, seen.done, session.audio().next()]) {
    await expect(end).rejects.toMatchObject({ code: 'connection', retryable: true });
  }
  expect(seen.items).toEqual([{ type: 'turn-end', turnId: 'a', reason: 'error' }]);
});

test('connect names a bad URL, a strange server, a silent one and an abort', async () => {
  const codeOf = (options: any) => RemoteSession.connect(options).catch(({ code }) => code);
  expect(await codeOf(undefined)).toBe('invalid_argument');
  expect(await codeOf({ url: 'no url' })).toBe('invalid_argument');
  expect(await codeOf({ url: await fakeServer((socket) => socket.send('hi')) })).toBe('invalid_data');
  const clock = new ManualClock();
  expect(await clock.runUntil(codeOf({ url: await fakeServer(() => {}), clock }), 500)).toBe('timeout');
  const stop = new AbortController();
  expect(await codeOf({ url: await fakeServer(() => stop.abort()), signal: stop.signal })).toBe('aborted');
});

test('text that a broken connection never took is not reported as sent', async () => {
  const url = await fakeServer((socket) => socket.once('message', () => socket.close(1012)).send(START));
  const session = await RemoteSession.connect({ url, clock: new ManualClock() });
  const texts = await Promise.allSettled(Array.from({ length: 201 }, () => session.sendText('Hello')));
  expect(texts.at(-1)).toMatchObject({ status: 'rejected', reason: { code: 'connection' } });
});

test.each([
  [400, 'rejected', false],
  [402, 'throttled', false],
  [424, 'service', true],
  [429, 'throttled', true],
  [500, 'service', true],
])("AgentCore's handshake status %i is %s", async (status, code, retryable) => {
  const url = await fakeServer(() => {}, [status]);
  await expect(RemoteSession.connect({ url })).rejects.toMatchObject({ code, retryable });
});

test('a 409 is tried again after a wait, within connectTimeoutMs', async () => {
  const clock = new ManualClock();
  const url = await fakeServer((socket) => socket.send(START), [409, 409]);
  await using session = await clock.runUntil(RemoteSession.connect({ url, clock }));
  expect(session.history).toEqual([]);
  expect(clock.now()).toBeGreaterThanOrEqual(375);

  const never = await fakeServer(() => {}, Array(100).fill(409));
  await expect(clock.runUntil(RemoteSession.connect({ url: never, clock }), 100)).rejects.toMatchObject({
    retryable: true,
  });
});

test('an option that belongs to the server is refused, not ignored', async () => {
  const options = { url: await fakeServer((socket) => socket.send(START)), system: 'Be brief.' };
  await expect(RemoteSession.connect(options)).rejects.toThrow('not "system"');
});

test('the reply that follows a barge-in at once is heard whole', async () => {
  const script = [
    { assistant: 'A long story', audioMs: 20_000 },
    { assistant: 'Yes?', audioMs: 1600 },
  ];
  const { session, clock, heard, runUntil } = await remoteCall({}, { script, timing: 'burst' });
  await session.sendText('Tell a story');
  await runUntil(() => heard.items[0]);
  await session.sendText('Stop');
  for await (const { type } of session) if (type === 'interrupted') break;
  const before = heard.items.length;
  expect(await clock.runUntil(session.finish())).toBe(true);
  expect(lengthMs(heard.items.slice(before))).toBe(1600);
});

test('ask pairs text and audio with their own turns, and finish waits for them', async () => {
  const script = ({ text, typed }) => ({
    user: text || 'a sound',
    assistant: typed ? `Re ${text}.` : 'Heard.',
  });
  const { session, far, clock } = await remoteCall({}, { script });
  await far.notify('greeting', { interruptible: false });
  const answers = Promise.all([session.ask('one'), session.ask(fakeSpeech()), session.ask('two')]);
  expect(await clock.runUntil(session.finish(), 20)).toBe(true);
  expect((await answers).map(({ text }) => text)).toEqual(['Re one.', 'Heard.', 'Re two.']);
});

test('ask rejects as the session does, and a muted client sends only silence', async () => {
  const { session, clock, bedrock } = await remoteCall();
  session.mute();
  await expect(clock.runUntil(session.ask(fakeSpeech()), 200)).rejects.toMatchObject({
    code: 'invalid_data',
  });
  expect(new Set(bedrock.streams[0]!.audio)).toEqual(new Set([0]));
  const late = session.ask('hi', { timeoutMs: 500 });
  await expect(clock.runUntil(late, 100)).rejects.toMatchObject({ code: 'timeout' });
  const closed = expect(session.ask('hi')).rejects.toMatchObject({ code: 'closed' });
  await session.close();
  await closed;
});

test.each([true, false])(
  'with toolEvents %s, steering events and answers leak nothing',
  async (toolEvents) => {
    const fail = () => Promise.reject(new Error('secret'));
    const tools = [tool({ name: 'refund', description: 'Refunds', approval: true, run: fail })];
    const guardrail = (text: string) => text !== 'bad' || fail();
    const script = [{ tools: [{ name: 'refund' }], assistant: 'No.' }, { assistant: 'Sorry.' }];
    const options = { tools, guardrail, approve: () => true, blockedMessage: 'Sorry.' };
    const { session, clock, seen } = await remoteCall({ toolEvents, session: options }, { script });
    const first = await clock.runUntil(session.ask('refund'), 20);
    expect([first.toolCalls.length, session.state, session.history.length]).toEqual([
      +toolEvents,
      'listening',
      2,
    ]);
    expect(await clock.runUntil(session.ask('bad'), 20)).toMatchObject({ text: 'Sorry.', blocked: true });
    const of = (type: string) => seen.items.filter((event) => event.type === type);
    expect(of('approval')).toHaveLength(toolEvents ? 2 : 0);
    expect(of('guardrail')).toMatchObject([{ error: { message: expect.stringContaining("server's log") } }]);
    expect(JSON.stringify([first, seen.items])).not.toContain('secret');
  },
);

test('interrupt plays none of the audio that is on its way', async () => {
  const { session, far, clock, bedrock, seen, heard } = await remoteCall();
  speaks(bedrock.streams[0]!, 'A long story', 10_000);
  await until(() => session.state === 'speaking' && heard.items.length > 0);
  session.interrupt();
  const heardMs = lengthMs(heard.items);
  await clock.advance(500);
  await until(() => seen.items.some(({ type }) => type === 'interrupted'));
  await clock.advance(2000);
  expect([lengthMs(heard.items), far.state]).toEqual([heardMs, 'listening']);
});

test('interrupt loses nothing of a protected reply', async () => {
  const script = [{ assistant: 'This call is recorded.', audioMs: 2400 }];
  const { session, far, clock, heard, runUntil } = await remoteCall({}, { script });
  await far.notify('Give the disclosure.', { interruptible: false });
  await runUntil(() => heard.items.length > 0);
  session.interrupt();
  await clock.runUntil(session.finish(), 20);
  expect(lengthMs(heard.items)).toBe(2400);
});

test('what a server of version 1 lacks fails at once', async () => {
  await using session = await RemoteSession.connect({
    url: await fakeServer((socket) => socket.send(START)),
  });
  await expect(session.ask('hi')).rejects.toThrow('too old for ask()');
  expect(() => session.interrupt()).toThrow('too old for interrupt()');
  expect(() => session.state).toThrow('too old for state');
});

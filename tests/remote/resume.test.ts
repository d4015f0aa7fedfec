import { endConversationTool, type SessionEvent } from 'sonic-hand';
import { fakeSpeech } from 'sonic-hand/emulators';
import type { MemoryStore } from 'sonic-hand/memory';
import { RemoteSession, type RemoteSessionOptions } from 'sonic-hand/remote';
import { VoiceServer, type VoiceServerOptions } from 'sonic-hand/server';
import { expect, onTestFinished, test } from 'vitest';
import { serve } from '../server/support.js';
import { numbered, numbersIn, record, until } from '../support/session.js';
import { startProxy } from '../support/tcp-proxy.js';

const SESSION_ID = 'X-Amzn-Bedrock-AgentCore-Runtime-Session-Id';
const script = ({ text, typed }) => ({
  user: text || 'a sound',
  assistant: typed ? `Re ${text}.` : 'Heard.',
  audioMs: text === 'story' ? 20_000 : 160,
  ...(text === 'bye' && { tools: [{ name: 'end_conversation' }] }),
});
const texts = (session: Pick<RemoteSession, 'history'>) => session.history.map(({ text }) => text);

function store(): MemoryStore {
  const messages: any[] = [];
  return {
    load: async () => ({ messages: [...messages] }),
    append: async (_, exchange) => void messages.push(...exchange.messages),
  } as MemoryStore;
}

/** A call through a proxy. `moveTo` sends later attempts to a second server, as a load balancer would. */
async function proxied(options: VoiceServerOptions<any> = {}, client: Partial<RemoteSessionOptions> = {}) {
  const fixture = await serve(options, { script });
  const { clock, bedrock, server, events } = fixture;
  const proxy = await startProxy(server.url);
  let url = proxy.url;
  const session = await RemoteSession.connect({ url: () => url, clock, ...client });
  onTestFinished(async () => {
    await clock.runUntil(session.close(), 100);
    await proxy[Symbol.asyncDispose]();
  });
  const { session: far } = await until(() => events.find((event) => event.type === 'call-start'));
  const seen = record(session.events()).items;
  const reconnects = () => seen.flatMap((event) => (event.type === 'reconnect' ? [event.reason] : []));
  async function moveTo(given: object) {
    const next = await VoiceServer.start({ port: 0, clock, session: { ...bedrock.clientOptions, ...given } });
    onTestFinished(() => clock.runUntil(next.close({ drainMs: 0 }), 100));
    url = next.url;
  }
  return { ...fixture, proxy, session, far, seen, reconnects, moveTo };
}

test('a link that dies is noticed within 15 s, and no turn or event is lost or doubled', async () => {
  const limits = { connections: 1, callsPerCallerPerHour: 1 };
  const { session, far, proxy, clock, seen, events, runUntil, reconnects } = await proxied({ limits });
  const farEvents = record(far.events()).items;
  // The server gets this turn, but has not confirmed it when the link dies.
  await session.sendText('one');
  await until(() => far.history.length > 0);
  proxy.freeze();
  const asked = session.ask('two');
  await runUntil(() => reconnects().length > 0);
  expect(clock.now()).toBeLessThan(15_000);
  expect((await clock.runUntil(asked)).text).toBe('Re two.');
  proxy.drop();
  await session.sendText('three');
  expect(await clock.runUntil(session.finish())).toBe(true);

  expect(texts(far)).toEqual(['one', 'Re one.', 'two', 'Re two.', 'three', 'Re three.']);
  expect([session.history, reconnects()]).toEqual([far.history, ['resume', 'resume']]);
  const from = (all: SessionEvent[]) => all.slice(all.findIndex(({ type }) => type === 'transcript'));
  expect(from(seen).filter(({ type }) => type !== 'reconnect')).toEqual(from(farEvents));
  expect(events.filter(({ type }) => type === 'call-start')).toHaveLength(1);
});

test('live audio of the gap is dropped both ways', async () => {
  const { session, proxy, bedrock, runUntil, reconnects, clock } = await proxied();
  const arrived = record(session.audio({ paced: false })).items;
  await session.sendText('story');
  await runUntil(() => arrived.length > 0);
  proxy.freeze();
  void session.sendAudio(numbered(100));
  await runUntil(() => reconnects().length > 0);
  await clock.advance(500);
  expect(numbersIn(bedrock.streams[0]!.audio)).toEqual([]);
  const arrivedMs = () => arrived.reduce((total, { samples }) => total + samples.length / 24, 0);
  expect(arrivedMs()).toBeLessThan(2500);
  await runUntil(() => arrivedMs() > 3000);
});

test('a spoken question and an unpaced recording arrive whole', async () => {
  const { session, proxy, bedrock, clock, runUntil } = await proxied();
  const sent = session.sendAudio(numbered(400), { paced: false });
  await until(() => bedrock.streams[0]!.audio.includes(3));
  proxy.drop();
  await clock.runUntil(sent);
  await runUntil(() => bedrock.streams[0]!.audio.includes(400));
  expect(numbersIn(bedrock.streams[0]!.audio)).toEqual(Array.from({ length: 400 }, (_, at) => at + 1));
  await clock.advance(3000);
  proxy.freeze();
  expect((await clock.runUntil(session.ask(fakeSpeech()), 50)).text).toBe('Heard.');
});

test('a call resumes while its server drains, and a deliberate close ends it at once', async () => {
  const { session, server, proxy, clock, ended, reconnects } = await proxied();
  const closing = server.close({ until: 'call' });
  proxy.drop();
  expect((await clock.runUntil(session.ask('one'))).text).toBe('Re one.');
  await session.close();
  expect([(await ended()).error, reconnects()]).toEqual([undefined, ['resume']]);
  await closing;
});

test('a typed turn that cannot be delivered is reported', async () => {
  const { session, proxy, clock } = await proxied({ limits: { resumeMs: 6000 } });
  proxy.freeze({ all: true });
  await session.sendText('one');
  await clock.advance(13_000);
  const waiting = expect(session.sendText('two')).rejects.toMatchObject({ code: 'connection' });
  await expect(clock.runUntil(session.closed, 100)).rejects.toThrow('left with no answer: 2');
  await waiting;
});

test('with resume off, a dead link is noticed, and the server keeps nothing', async () => {
  const { session, proxy, clock, ended } = await proxied({}, { resume: false });
  proxy.freeze();
  await expect(clock.runUntil(session.closed, 100)).rejects.toThrow('stopped answering');
  expect(clock.now()).toBeLessThan(15_000);
  proxy.drop();
  await ended();
});

test.each([false, true])(
  'a goodbye in the gap is delivered, and starts no new call (typed after it: %s)',
  async (typed) => {
    const options = { tools: [endConversationTool()], memory: { store: store(), user: 'ann' } };
    const { session, far, proxy, clock, reconnects } = await proxied({ session: options });
    proxy.freeze();
    await far.sendText('bye');
    if (typed) await session.sendText('wait');
    const outcome = await clock.runUntil(session.closed, 100).catch(({ message }) => message);
    expect(outcome).toEqual(typed ? expect.stringContaining('no answer: 1') : undefined);
    expect([texts(session), reconnects()]).toEqual([['bye', 'Re bye.'], ['resume']]);
  },
);

test('after a crash, a call with memory goes on, and only what was not answered is sent again', async () => {
  const memory = { store: store(), user: 'ann' };
  const { session, far, proxy, clock, moveTo, reconnects } = await proxied({ session: { memory } });
  await clock.runUntil(session.ask('one'));
  // This turn is answered and stored, but the client does not see it.
  await session.sendText('two');
  await until(() => far.history.length > 2);
  proxy.freeze();
  await session.sendText('three');
  await moveTo({ memory });
  expect(await clock.runUntil(session.finish(), 50)).toBe(true);
  expect(texts(session)).toEqual(['one', 'Re one.', 'two', 'Re two.', 'three', 'Re three.']);
  expect(reconnects()).toEqual(['restart']);
});

test('after a shutdown, a call with memory goes on', async () => {
  const memory = { store: store(), user: 'ann' };
  const { session, server, clock, moveTo, reconnects } = await proxied({ session: { memory } });
  await session.sendText('one');
  await until(() => session.history.length > 0);
  await moveTo({ memory });
  await clock.runUntil(server.close());
  expect((await clock.runUntil(session.ask('two'))).text).toBe('Re two.');
  expect([texts(session), reconnects()]).toEqual([['one', 'Re one.', 'two', 'Re two.'], ['restart']]);
});

test.each([
  ['no memory', () => ({}), 'no memory'],
  [
    'a memory that the new server does not share',
    () => ({ memory: { store: store(), user: 'ann' } }),
    'its history',
  ],
])('after a restart, a call with %s does not pretend to go on', async (_, options, message) => {
  const { session, proxy, clock, moveTo, reconnects } = await proxied({ session: options() });
  await clock.runUntil(session.ask('one'));
  await moveTo(options());
  proxy.drop();
  await expect(clock.runUntil(session.closed)).rejects.toThrow(message);
  expect([texts(session), reconnects()]).toEqual([['one', 'Re one.'], []]);
});

test.each([true, false])(
  'each attempt calls url, and keeps the AgentCore session id (url signs it: %s)',
  async (signs) => {
    const callers: any[] = [];
    const { server, clock } = await serve(
      { authenticate: (caller) => callers.push(caller) && { user: 'ann' } },
      { script },
    );
    await using proxy = await startProxy(server.url);
    let calls = 0;
    const url = ({ sessionId }) =>
      `${proxy.url}?n=${++calls}&${SESSION_ID}=${signs ? sessionId : `id${calls}`}`;
    await using session = await RemoteSession.connect({ url, clock });
    proxy.drop();
    await clock.runUntil(session.ask('one'));
    expect([calls, callers.map(({ query }) => query.get('n'))]).toEqual([2, ['1', signs ? '2' : '1']]);
    expect(callers[1].sessionId).toBe(callers[0].sessionId);
    // AgentCore allows no other subprotocol than its own.
    expect(callers[1].headers['sec-websocket-protocol']).toBeUndefined();
  },
);

test("a turn is not sent again into another user's new call", async () => {
  const memory = store();
  let user = 'ann';
  const { server, clock, bedrock } = await serve({
    authenticate: () => ({ user }),
    session: (context) => ({ ...bedrock.clientOptions, memory: { store: memory, user: context.user } }),
  });
  await using proxy = await startProxy(server.url);
  await using session = await RemoteSession.connect({ url: proxy.url, clock });
  user = 'bob';
  const asked = session.ask('Private');
  proxy.drop();
  await expect(clock.runUntil(asked)).rejects.toThrow('another user');
  expect(bedrock.streams[1]!.typed).toEqual([]);
});

test('a question that draining cuts off may be asked again', async () => {
  const { server, clock, bedrock } = await serve();
  await using session = await RemoteSession.connect({ url: server.url, clock });
  const asked = session.ask('Slow').catch((error) => error);
  await until(() => bedrock.streams[0]!.typed[0]);
  await clock.runUntil(server.close({ drainMs: 100 }));
  expect(await asked).toMatchObject({ code: 'closed', retryable: true });
});

test("after a resume, typed turns and a recording still keep to the server's limits", async () => {
  const limits = { framesPerSecond: 10, audioAheadMs: 4000 };
  const { session, far, proxy, clock, reconnects } = await proxied({ limits });
  const { id } = session;
  const typed = record(far.events()).items;
  const audio = session.sendAudio(
    { samples: new Int16Array(16_000 * 20), sampleRate: 16_000 },
    { paced: false },
  );
  await clock.advance(1000);
  proxy.drop();
  const texts = Array.from({ length: 80 }, (_, at) => `turn ${at}`);
  await clock.runUntil(Promise.all([audio, ...texts.map((text) => session.sendText(text))]), 50);
  await clock.runUntil(session.finish(), 50);

  expect(reconnects()).toEqual(['resume']);
  expect(session.ending).toBe('finished');
  expect(session.id).toBe(id);
  const echoed = typed.flatMap((event) =>
    event.type === 'transcript' && event.role === 'user' ? event.text : [],
  );
  expect(echoed).toEqual(texts);
});

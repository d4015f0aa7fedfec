import { endConversationTool, type VoiceSession } from 'sonic-hand';
import { RemoteSession } from 'sonic-hand/remote';
import { expect, onTestFinished, test } from 'vitest';
import { frontEnd, serve } from '../server/support.js';
import { numbered, record, until } from '../support/session.js';
import { fakeServer, lengthMs, remoteCall } from './support.js';

const GOODBYE = { tools: [{ name: 'end_conversation' }], assistant: 'Goodbye.', audioMs: 1600 };
const goodbyeCall = () => remoteCall({ session: { tools: [endConversationTool()] } }, { script: [GOODBYE] });

test("its id is that of the server's session, which the server's events and log name", async () => {
  const { session, far, clock, ended, warnings } = await remoteCall({ limits: { callMs: 1000 } });
  const either: VoiceSession[] = [session, far];
  expect(either[0]!.id).toBe(either[1]!.id);
  const end = await clock.runUntil(ended(), 100);
  expect(end.session?.id).toBe(session.id);
  expect(warnings.join()).toContain(session.id);
});

test("with an older server, its id is the call's, and a hang-up is `closed`", async () => {
  const url = await fakeServer((socket) => {
    socket.send('{"type":"bidi_connection_start","connection_id":"c1","output_sample_rate":24000}');
    socket.send('{"type":"bidi_connection_close","connection_id":"c1","reason":"complete"}');
  });
  const session = await RemoteSession.connect({ url });
  expect(session.id).toBe('c1');
  expect(await session.finish()).toBe(false);
  expect(session.ending).toBe('closed');
});

test.each(['close', 'finish'] as const)('ending is undefined until %s', async (method) => {
  const { session, clock } = await remoteCall();
  expect(session.ending).toBeUndefined();
  await clock.runUntil<unknown>(session[method]());
  expect(session.ending).toBe(method === 'close' ? 'closed' : 'finished');
});

test('ending tells a signal from an error', async () => {
  const { session, server, clock } = await remoteCall({ limits: { callMs: 1000 } });
  const stop = new AbortController();
  const aborted = await RemoteSession.connect({ url: server.url, clock, signal: stop.signal });
  stop.abort();
  await clock.runUntil(Promise.allSettled([aborted.closed, session.closed]), 100);
  expect(aborted.ending).toBe('aborted');
  expect(session.ending).toBe('error');
});

test.each(['before', 'during', 'after'])('finish %s a goodbye is true', async (when) => {
  const { session, far, clock, heard, runUntil } = await goodbyeCall();
  await session.sendText('Bye');
  if (when === 'during') await runUntil(() => heard.items[0]);
  if (when === 'after') await clock.runUntil(session.closed);
  expect(await clock.runUntil(session.finish())).toBe(true);
  expect(session.ending).toBe(far.ending);
  expect(lengthMs(heard.items)).toBe(1600);
});

test('finish after an ask that ended the call is true', async () => {
  const { session, clock } = await goodbyeCall();
  await clock.runUntil(session.ask('Bye'));
  await clock.runUntil(session.closed);
  expect(await session.finish()).toBe(true);
  expect(session.ending).toBe('goodbye');
});

test('finish after an idle hang-up is true, as on the server', async () => {
  const script = () => ({ assistant: 'Hello?', audioMs: 160 });
  const { session, far, clock } = await remoteCall({ session: { idle: { afterMs: 2000 } } }, { script });
  await clock.runUntil(session.closed, 100);
  expect(await far.finish()).toBe(true);
  expect(await session.finish()).toBe(true);
  expect(session.ending).toBe('idle');
});

test('a goodbye while the server drains is no error', async () => {
  const { session, server, clock, heard, runUntil } = await goodbyeCall();
  await session.sendText('Bye');
  await runUntil(() => heard.items[0]);
  await clock.runUntil(Promise.all([session.closed, server.close()]));
  expect(session.ending).toBe('goodbye');
});

test("finish is false after the server's owner hung up", async () => {
  const { session, far, clock } = await remoteCall();
  await far.close();
  await clock.runUntil(session.closed);
  expect(await session.finish()).toBe(false);
  expect(session.ending).toBe('closed');
});

test.each(['sendText', 'ask'] as const)('finish is false if %s crossed the hang-up', async (method) => {
  const { session, far, clock } = await goodbyeCall();
  const late = far.closed.then<unknown>(() => session[method]('Wait'));
  await session.sendText('Bye');
  await clock.runUntil(Promise.allSettled([late, session.closed]));
  expect(await far.finish()).toBe(true);
  expect(await session.finish()).toBe(false);
});

test('finish is false if a goodbye cut a recording short', async () => {
  const { session, clock } = await goodbyeCall();
  await session.sendText('Bye');
  await clock.runUntil(session.sendAudio(numbered(600)));
  expect(await clock.runUntil(session.finish())).toBe(false);
});

test('a Strands front end is not told how the session finished', async () => {
  const { server, clock } = await serve(
    { session: { tools: [endConversationTool()] } },
    { script: [GOODBYE] },
  );
  const client = await frontEnd(server.url);
  client.send({ type: 'bidi_text_input', text: 'Bye' });
  await clock.runUntil(client.closed);
  expect(client.of('sonic_hand_finished')).toEqual([]);
});

/** A reply that has played on the server, and that nobody here has read. */
async function unreadReply(audioMs: number) {
  const { server, clock } = await serve({}, { script: [{ assistant: 'A story.', audioMs }] });
  const session = await RemoteSession.connect({ url: server.url, clock });
  onTestFinished(() => session.close());
  await clock.runUntil(session.ask('Tell a story'), 100);
  return { session, clock };
}

test.each(['leaves', 'stops'])('a late reader that %s does not hold finish up', async (how) => {
  const { session, clock } = await unreadReply(40_000);
  const reader = session.audio();
  await reader.next();
  if (how === 'leaves') await reader.return?.();
  const from = clock.now();
  expect(await clock.runUntil(session.finish(), 100)).toBe(true);
  expect(clock.now() - from).toBeLessThan(8000);
});

test('finish waits for a late reader that goes on reading', async () => {
  const { session, clock } = await unreadReply(12_000);
  const heard = record(session.audio());
  expect(await clock.runUntil(session.finish(), 20)).toBe(true);
  expect(lengthMs(heard.items)).toBe(12_000);
});

test('finish is false if close cuts off what was still to play', async () => {
  const { session, clock } = await unreadReply(12_000);
  const heard = record(session.audio());
  await until(() => heard.items[0]);
  const finished = session.finish();
  while (lengthMs(heard.items) < 6000) await clock.advance(10);
  await session.close();
  expect(await finished).toBe(false);
});

test('ask waits for a late reader that goes on reading', async () => {
  const { server, clock } = await serve({}, { script: [{ assistant: 'A story.', audioMs: 12_000 }] });
  await using session = await RemoteSession.connect({ url: server.url, clock });
  const answer = session.ask('Tell a story');
  while (clock.now() < 8000) await clock.advance(100);
  const heard = record(session.audio());
  await clock.runUntil(answer, 20);
  expect(lengthMs(heard.items)).toBe(12_000);
});

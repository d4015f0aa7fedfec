import { once } from 'node:events';
import { createServer } from 'node:http';
import { SonicHandError, tool } from 'sonic-hand';
import { RemoteSession } from 'sonic-hand/remote';
import { VoiceServer, type Caller } from 'sonic-hand/server';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { envFor } from '../examples/run.js';
import { until } from '../support/session.js';
import { frontEnd, ownServer, serve } from './support.js';

const httpUrl = (url: string, path: string) => new URL(path, url.replace('ws', 'http'));

test("each caller's token becomes the context of its own tools", async () => {
  const tools = [
    tool({ name: 'me', description: 'Who', input: { type: 'object' }, run: (_, { context }) => context }),
  ];
  const { server, runUntil } = await serve(
    { session: { tools }, authenticate: ({ token }) => ({ user: token }) },
    { script: () => ({ tools: [{ name: 'me' }], assistant: ([me]) => `Hi ${me!.user}` }) },
  );
  const first = await frontEnd(server.url, { headers: { authorization: 'Bearer one' } });
  const second = await RemoteSession.connect({ url: server.url, token: 'twö?>>' });
  onTestFinished(() => second.close());
  first.send({ type: 'bidi_text_input', text: 'Who am I?' });
  await second.sendText('Who am I?');
  await runUntil(() => second.history[1] && first.of('bidi_response_complete')[0]);
  expect([first.of('bidi_transcript_stream').at(-1).text, second.history[1]!.text]).toEqual([
    'Hi one',
    'Hi twö?>>',
  ]);
});

test.each([
  ['returns nothing', () => undefined, 'credentials'],
  ['returns false', () => false, 'credentials'],
  ['throws', () => JSON.parse('hunter2'), 'credentials'],
  ['denies', () => Promise.reject(new SonicHandError('access_denied', 'hunter2')), 'access_denied'],
])('if authenticate %s, no session opens', async (_, authenticate, code) => {
  const { server, bedrock, events } = await serve({ authenticate });
  const error = await RemoteSession.connect({ url: `${server.url}?key=hunter2` }).catch((error) => error);
  expect(error.code).toBe(code);
  expect(error.message + JSON.stringify(events)).not.toContain('hunter2');
  expect(bedrock.streams).toEqual([]);
});

test('an authenticate that hangs holds a place only until its deadline', async () => {
  let calls = 0;
  const authenticate = () => (calls++ === 0 ? new Promise(() => {}) : true);
  const { server, clock } = await serve({ authenticate, limits: { connections: 1 } });
  const hung = frontEnd(server.url).catch(String);
  await until(() => calls);
  await expect(frontEnd(server.url)).rejects.toThrow('503');
  await clock.advance(10_000);
  expect(await hung).toContain('503');
  expect((await frontEnd(server.url)).messages[0].type).toBe('bidi_connection_start');
});

test('only its own pages and the allowed ones may call', async () => {
  const { server } = await serve({ allowedOrigins: ['https://App.example.com/'] });
  const { host, port } = new URL(server.url);
  await frontEnd(server.url, { origin: `http://${host}` });
  await frontEnd(server.url, { origin: 'https://app.example.com' });
  for (const origin of [
    'https://other.example.com',
    'http://app.example.com',
    'http://127.0.0.1:1',
    'null',
  ]) {
    await expect(frontEnd(server.url, { origin })).rejects.toThrow('403');
  }
  const rebound = {
    origin: `http://other.example.com:${port}`,
    headers: { host: `other.example.com:${port}` },
  };
  await expect(frontEnd(server.url, rebound)).rejects.toThrow('403');
  expect(server.connections).toBe(2);
});

test("AgentCore's session id and custom values come from headers or the query", async () => {
  const callers: Caller[] = [];
  const { server } = await serve({ authenticate: (caller) => callers.push(caller) });
  const prefix = 'X-Amzn-Bedrock-AgentCore-Runtime';
  const url = `${server.url}?${prefix}-Session-Id=query&${prefix}-Custom-Voice=amy`;
  await frontEnd(url);
  await frontEnd(url, { headers: { [`${prefix}-Session-Id`]: 'header', [`${prefix}-Custom-Voice`]: 'leo' } });
  expect(callers).toMatchObject([
    { sessionId: 'query', custom: { voice: 'amy' } },
    { sessionId: 'header', custom: { voice: 'leo' } },
  ]);
});

test('/ping always has a time in seconds, which moves only when the status changes', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const start = Math.floor(Date.now() / 1000);
  const { server } = await serve();
  const pingAt = async (seconds: number) => {
    vi.setSystemTime((start + seconds) * 1000);
    return (await fetch(httpUrl(server.url, '/ping'))).json();
  };
  expect(await pingAt(10)).toEqual({ status: 'Healthy', time_of_last_update: start });
  const first = await frontEnd(server.url);
  expect(await pingAt(20)).toEqual({ status: 'HealthyBusy', time_of_last_update: start + 10 });
  const second = await frontEnd(server.url);
  first.socket.close();
  await until(() => server.connections === 1);
  expect(await pingAt(30)).toEqual({ status: 'HealthyBusy', time_of_last_update: start + 10 });
  second.socket.close();
  await until(() => server.connections === 0);
  expect(await pingAt(900)).toEqual({ status: 'Healthy', time_of_last_update: start + 30 });
});

test("on the user's server it leaves other routes and sockets alone, and leaves it open", async () => {
  const http = await ownServer();
  const { server, clock } = await serve({ server: http, path: '/voice' });
  const elsewhere = server.url.replace('/voice', '/chat');
  await expect(frontEnd(elsewhere)).rejects.toThrow('404');

  const chat = new WebSocketServer({ noServer: true });
  http.on('upgrade', (request, socket, head) => {
    if (request.url === '/chat') chat.handleUpgrade(request, socket, head, (client) => client.close(4000));
  });
  expect((await once(new WebSocket(elsewhere), 'close'))[0]).toBe(4000);
  await frontEnd(server.url);
  await clock.runUntil(server.close());
  expect(await (await fetch(httpUrl(server.url, '/ping'))).text()).toBe('mine');
  expect(http.listenerCount('upgrade')).toBe(1);
});

test("on the user's server, only loopback may call without authenticate", async () => {
  const http = await ownServer();
  // Stands for a connection that came in from the network.
  http.on('connection', (socket) => Object.defineProperty(socket, 'localAddress', { value: '192.0.2.7' }));
  const open = await serve({ server: http, path: '/open' });
  const guarded = await serve({ server: http, path: '/guarded', authenticate: () => true });
  await expect(frontEnd(open.server.url)).rejects.toThrow('403');
  expect(open.warnings).toEqual([expect.stringContaining('authenticate')]);
  expect((await frontEnd(guarded.server.url)).messages[0].type).toBe('bidi_connection_start');
});

test('two voice servers on one HTTP server leave no socket unanswered', async () => {
  const http = await ownServer();
  const { server, events } = await serve({ server: http, path: '/a' });
  const other = await serve({ server: http, path: '/b' });
  await expect(frontEnd(server.url.replace('/a', '/c'))).rejects.toThrow('404');
  await frontEnd(other.server.url);
  expect([...events, ...other.events].map(({ type }) => type)).toEqual(['refused', 'call-start']);
  await expect(VoiceServer.start({ server: http, path: '/b' })).rejects.toMatchObject({ code: 'busy' });
});

test('a session function that returns nothing opens no session', async () => {
  const { server, bedrock, ended } = await serve({ session: (() => {}) as never });
  // A session with default options would reach the emulator.
  for (const [name, value] of Object.entries(envFor(bedrock))) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await (await frontEnd(server.url)).closed).toBe(1011);
  expect((await ended()).error?.message).toContain('session must');
});

test('a request handler that throws costs only its request', async () => {
  const { server, warnings } = await serve({ onRequest: () => Promise.reject(new Error('No page')) });
  expect((await fetch(httpUrl(server.url, '/'))).status).toBe(500);
  expect(warnings).toEqual(['onRequest failed: No page']);
});

test.each([
  // The port is out of range, so nothing would listen even if the check were gone.
  [{ host: '0.0.0.0', port: -1 }, 'authenticate'],
  [{ port: NaN }, 'port'],
  [{ path: 'ws' }, 'path'],
  [{ allowedOrigins: ['example.com'] }, 'allowedOrigins'],
  [{ limits: { connections: 0 } }, 'limits.connections'],
  [{ limits: { maxConnections: 5 } }, '"maxConnections"'],
  [{ limits: null }, 'limits must be an object'],
  [{ session: null }, 'session must'],
  [{ system: 'Be brief.' }, 'not "system"'],
  [{ authenticate: true }, 'authenticate must be a function'],
  [{ onRequest: 'index.html' }, 'onRequest must be a function'],
  [{ server: Object.assign(() => {}, { on() {} }), port: undefined }, 'app.listen()'],
  [{ session: { outputSampleRate: 44_100 } }, 'outputSampleRate'],
  [{ server: createServer() }, 'leave out'],
])('bad options stop the start (%#)', async (options: any, advice) => {
  await expect(VoiceServer.start({ port: 0, ...options })).rejects.toThrow(advice);
});

test('a port in use is named', async () => {
  const port = Number(new URL((await serve()).server.url).port);
  await expect(VoiceServer.start({ port })).rejects.toMatchObject({ code: 'busy' });
});

import { once } from 'node:events';
import { ManualClock } from 'sonic-hand/emulators';
import { HandStateClient, handStateHandler, type AppSyncAuth } from 'sonic-hand/iot';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { API_KEY } from '../support/appsync-auth.js';
import { startAppSync } from '../support/appsync.js';

async function subscribed(auth: AppSyncAuth = { apiKey: API_KEY }, signal?: AbortSignal) {
  const appsync = await startAppSync();
  const clock = new ManualClock();
  const events = new HandStateClient({ url: appsync.url, auth, clock }).subscribe({
    device: 'hand-1',
    signal,
  });
  onTestFinished(async () => void (await events.return?.()));
  const next = async () => (await events.next()).value;
  const handler = handStateHandler({ url: appsync.url, auth: { apiKey: API_KEY } });
  const store = (letter: string, device_name = 'hand-1') => handler({ device_name, letter });
  expect(await next()).toEqual({ type: 'online' });
  return { appsync, clock, events, next, store };
}

describe('the live subscription', () => {
  it("gives one hand's states, with every field that was stored", async () => {
    const { appsync, next, store } = await subscribed();
    await store('X', 'other');
    await store('A');
    expect(await next()).toEqual({
      type: 'state',
      state: { videoUrl: null, ...appsync.rows[1], updatedAt: undefined },
    });
  });

  it('reports the null record of a writer that selects too little, and goes on', async () => {
    const { appsync, next, store } = await subscribed();
    const query =
      'mutation { createHandState(input: { deviceName: "hand-1", timestamp: 1 }) { id deviceName timestamp } }';
    await fetch(appsync.url, {
      method: 'POST',
      headers: { 'x-api-key': API_KEY },
      body: JSON.stringify({ query }),
    });
    const { type, error } = await next();
    expect(type).toBe('invalid-message');
    expect(error.cause.message).toMatch(/Cannot return null for non-nullable .*createdAt/);
    await store('A');
    expect((await next()).state.letter).toBe('A');
  });

  it("speaks AppSync's protocol, where a standard GraphQL client is refused, and skips unknown messages", async () => {
    const { appsync, next, store } = await subscribed();
    const standard = new WebSocket(`${appsync.url.replace('http', 'ws')}/realtime`, 'graphql-transport-ws');
    standard.on('open', () => standard.send('{"type":"connection_init"}'));
    expect(String(await once(standard, 'message'))).toContain('SubProtocolNotSupportedError');
    appsync.sendAll({ type: 'novel' });
    await store('A');
    expect((await next()).state.letter).toBe('A');
  });

  it('throws an error that comes without an id', async () => {
    const { appsync, next } = await subscribed();
    appsync.sendAll({
      type: 'error',
      payload: { errors: [{ errorType: 'UnsupportedOperation', message: 'no' }] },
    });
    await expect(next()).rejects.toThrow(/UnsupportedOperation: no/);
  });

  it('waits for keep-alives as long as the server says, then subscribes again', async () => {
    const { appsync, clock, next, store } = await subscribed();
    for (const letter of 'AB') {
      await clock.advance(119_000);
      await store(letter);
      expect((await next()).state.letter).toBe(letter);
    }
    await clock.advance(119_000);
    const [socket] = appsync.sockets.clients;
    appsync.sendAll({ type: 'ka' });
    socket!.ping();
    await once(socket!, 'pong');
    await clock.advance(119_000);
    const offline = next();
    expect(await Promise.race([offline, 'waiting'])).toBe('waiting');
    await clock.advance(1500);
    expect(await offline).toMatchObject({ type: 'offline', error: { code: 'timeout' } });
    expect(await next()).toEqual({ type: 'online' });
    await store('C');
    expect((await next()).state.letter).toBe('C');
  });

  it('backs off while the token cannot be renewed, and comes back with the new one', async () => {
    let token: string | undefined = 'valid.jwt.token';
    const refused = new Set<number>();
    let renewed = false;
    const jwt = async () => {
      renewed = token === 'new.jwt.token';
      if (token) return token;
      refused.add(clock.now());
      throw new Error('No network.');
    };
    const { appsync, clock, next } = await subscribed({ jwt });
    token = undefined;
    appsync.dropConnections();
    expect(await next()).toMatchObject({ type: 'offline', error: { code: 'connection' } });
    await clock.advance(15_500);
    expect(refused.size).toBe(5);
    token = 'new.jwt.token';
    appsync.tokens = new Set([token]);
    while (!renewed) await clock.advance(100);
    expect(await next()).toEqual({ type: 'online' });
  });

  it('throws when its token has expired by the time it reconnects', async () => {
    const { appsync, clock, next } = await subscribed({ jwt: 'valid.jwt.token' });
    appsync.tokens.clear();
    appsync.dropConnections();
    await next();
    await clock.advance(500);
    await expect(next()).rejects.toMatchObject({ code: 'credentials' });
  });

  it('gives up on a server that never acknowledges', async () => {
    const appsync = Object.assign(await startAppSync(), { mute: true });
    const clock = new ManualClock();
    appsync.sockets.on('connection', () => void clock.advance(10_000));
    const events = new HandStateClient({ url: appsync.url, auth: { apiKey: API_KEY }, clock }).subscribe();
    await expect(events.next()).rejects.toMatchObject({ code: 'timeout' });
  });

  it.each(['break', 'abort'])('leaves no socket or timer after %s', async (how) => {
    const stop = new AbortController();
    const { appsync, clock, events, next } = await subscribed(undefined, stop.signal);
    const closed = once([...appsync.sockets.clients][0]!, 'close');
    if (how === 'break') await events.return?.();
    else await expect((stop.abort(), next())).rejects.toMatchObject({ code: 'aborted' });
    await closed;
    expect(clock.pending).toBe(0);
  });
});

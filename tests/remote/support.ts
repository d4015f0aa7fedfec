import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import type { AudioChunk, NovaSonicSession } from 'sonic-hand';
import { RemoteSession } from 'sonic-hand/remote';
import { onTestFinished } from 'vitest';
import { WebSocketServer, type WebSocket } from 'ws';
import { serve } from '../server/support.js';
import { record, until } from '../support/session.js';

export const lengthMs = (chunks: AudioChunk[]) =>
  chunks.reduce((total, { samples }) => total + samples.length / 24, 0);

export async function remoteCall(...args: Parameters<typeof serve>) {
  const fixture = await serve(...args);
  const session = await RemoteSession.connect({ url: async () => fixture.server.url, clock: fixture.clock });
  onTestFinished(() => session.close());
  const start = await until(() => fixture.events.find((event) => event.type === 'call-start'));
  return {
    ...fixture,
    // The compiler holds the two APIs together.
    session: session satisfies Omit<NovaSonicSession, 'update' | 'notify'>,
    far: start.session,
    seen: record(session.events()),
    heard: record(session.audio()),
  };
}

/** It answers its first handshakes with the statuses in `refusals`. */
export async function fakeServer(onConnection: (socket: WebSocket) => void, refusals: number[] = []) {
  const server = new WebSocketServer({
    host: '127.0.0.1',
    port: 0,
    verifyClient: (_, answer) => answer(refusals.length === 0, refusals.shift()),
  }).on('connection', onConnection);
  await once(server, 'listening');
  onTestFinished(() => server.close());
  return `ws://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
export const START = JSON.stringify({ type: 'bidi_connection_start', output_sample_rate: 24000 });

import fc from 'fast-check';
import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { until } from '../support/session.js';
import { audioInput, frontEnd, serve } from './support.js';

const UPGRADE = 'Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n';
const KEY = 'Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n';

test.each([
  ['a target that is no URL', '//[', '', 404],
  ['a broken escape in the path', '/%zz', UPGRADE + KEY, 404],
  ['a broken escape in the query', '/ws?%=%E0%A4&__proto__=1', UPGRADE + KEY, 101],
  ['no key', '/ws', UPGRADE, 400],
  ['a broken list of subprotocols', '/ws', `${UPGRADE + KEY}Sec-WebSocket-Protocol: a,,"\r\n`, 400],
  ['an origin that is no URL', '/ws', `${UPGRADE + KEY}Origin: http://[\r\n`, 403],
])('a request with %s costs only itself', async (_, target, headers, status) => {
  const { server } = await serve();
  const socket = connect(Number(new URL(server.url).port), '127.0.0.1');
  socket.end(`GET ${target} HTTP/1.1\r\nHost: 127.0.0.1\r\n${headers}\r\n`);
  expect(await text(socket)).toMatch(`HTTP/1.1 ${status}`);
  expect((await frontEnd(server.url)).messages[0].type).toBe('bidi_connection_start');
});

test('any JSON in any field leaves the call open', async () => {
  const { server } = await serve();
  const client = await frontEnd(server.url);
  const value = fc.oneof(fc.jsonValue(), fc.constantFrom({ toString: null }, '', '=', '\ud800'));
  const valid = [audioInput(new Int16Array(2)), { type: 'bidi_text_input', text: 'Hi', role: 'user' }];
  const spoilt = valid.flatMap((message) =>
    Object.keys(message).map((field) => value.map((given) => ({ ...message, [field]: given }))),
  );
  for (const frame of fc.sample(fc.oneof(value, ...spoilt), { seed: 1, numRuns: 120 })) client.send(frame);
  client.socket.send('['.repeat(30_000) + ']'.repeat(30_000));
  client.socket.send(Buffer.from([0xff, 0xfe]));
  client.send({ type: 'bidi_text_input', text: 'Still there?' });
  await until(() => client.messages.some(({ text }) => text === 'Still there?'));
  expect(new Set(client.of('bidi_error').map(({ details }) => details.fatal))).toEqual(new Set([false]));
});

test('text that is not UTF-8 ends only its own call', async () => {
  const { server, ended } = await serve();
  const { socket } = await frontEnd(server.url);
  socket.send(Buffer.from([0xff]), { binary: false });
  expect((await once(socket, 'close'))[0]).toBe(1007);
  expect((await ended()).error?.code).toBe('invalid_data');
});

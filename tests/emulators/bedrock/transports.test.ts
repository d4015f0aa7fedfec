import { once } from 'node:events';
import { connect } from 'node:http2';
import { createConnection } from 'node:net';
import { text } from 'node:stream/consumers';
import { BedrockEmulator } from 'sonic-hand/emulators';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { awsSigner } from '../../../src/core/index.js';
import { encodeFrame } from '../../../src/emulators/bedrock/wire/frames.js';
import { RouteServer, type Route } from '../../../src/emulators/bedrock/wire/server.js';
import { makeCertificates } from '../../support/certificates.js';
import { describeWith } from '../../support/needs.js';
import { until } from '../../support/session.js';
import { call, start, typed } from './call.js';

const PATH = '/model/amazon.nova-2-sonic-v1%3A0/invoke-with-bidirectional-stream';

async function presign(
  { clientOptions, endpoint }: BedrockEmulator,
  { ageMs = 0, service = 'bedrock' } = {},
) {
  const url = new URL(`${endpoint.replace('http', 'ws')}${PATH}-websocket`);
  const { signer } = await awsSigner(service, clientOptions)();
  const { protocol, hostname, pathname: path } = url;
  const { query } = await signer.presign(
    {
      method: 'GET',
      protocol,
      hostname,
      path,
      headers: { host: hostname },
      query: { 'user-agent': 'a (b) c*' },
    },
    { expiresIn: 60, signingDate: new Date(Date.now() - ageMs) },
  );
  url.search = String(new URLSearchParams(query as Record<string, string>));
  return url;
}

function handshake(url: URL) {
  const socket = new WebSocket(url);
  return once(socket, 'open').then(
    () => socket,
    ({ message }) => message,
  );
}

describe('a WebSocket handshake', () => {
  test('needs a current signature for Bedrock over the whole query', async () => {
    const bedrock = await start();
    const [longer, bare] = [await presign(bedrock), await presign(bedrock)];
    longer.searchParams.set('X-Amz-Expires', '600');
    bare.search = '';
    const others = [{ service: 'iot' }, { ageMs: 62_000 }, { ageMs: -400_000 }].map((how) =>
      presign(bedrock, how),
    );
    for (const url of [longer, bare, ...others]) expect(await handshake(await url)).toMatch(/403/);
    expect(bedrock.refusals.join()).toMatch(/not match.*no SigV4.*no SigV4.*expired.*not yet current/);
    await until(() => bedrock.connections === 0);
  });

  test('counts against the quota that HTTP/2 has', async () => {
    const bedrock = await start({ limits: { streams: 1 } });
    expect(await handshake(await presign(bedrock))).toBeInstanceOf(WebSocket);
    expect(await handshake(await presign(bedrock))).toMatch(/400/);
    expect((await call(bedrock).done).name).toBe('ServiceQuotaExceededException');
  });

  test('opens a stream that refuses an unsigned frame', async () => {
    const bedrock = await start();
    const socket = await handshake(await presign(bedrock));
    socket.send(encodeFrame(Buffer.alloc(0), '{}'));
    const [[frame], [code]] = await Promise.all([once(socket, 'message'), once(socket, 'close')]);
    expect([String(frame), code]).toEqual([expect.stringMatching(/validationException.*not signed/s), 1000]);
  });
});

test('a plain route answers over HTTP/1.1 and HTTP/2 on one port, however the first bytes are split', async () => {
  const echo: Route = {
    method: 'POST',
    path: /^\/echo\/(.+)$/,
    serve: async (request, name) => request.reply(200, {}, `${name} ${await text(request.body)}`),
  };
  const server = new RouteServer([echo], () => {});
  const endpoint = await server.listen(0);
  onTestFinished(() => server.close());

  expect(await (await fetch(`${endpoint}/echo/a%20b`, { method: 'POST', body: '1' })).text()).toBe('a b 1');
  expect((await fetch(`${endpoint}/echo/a`)).status).toBe(404);
  const session = connect(endpoint);
  expect(await text(session.request({ ':method': 'POST', ':path': '/echo/c' }).end('2'))).toBe('c 2');
  session.close();

  const slow = createConnection(Number(new URL(endpoint).port), '127.0.0.1').setNoDelay();
  await new Promise((resolve) => slow.write('P', resolve));
  await fetch(endpoint);
  slow.write('OST /echo/d HTTP/1.1\r\nhost: x\r\nconnection: close\r\ncontent-length: 1\r\n\r\n3');
  expect(await text(slow)).toContain('d 3');
});

describeWith(['openssl'], 'with tls', () => {
  test('HTTP/2 still works, and so do TCP faults', async () => {
    const { server, ca } = await makeCertificates();
    const bedrock = await start({ tls: server });
    expect(bedrock.endpoint).toMatch(/^https:/);
    for (const [index, fault] of (['tcp-reset', 'tcp-close'] as const).entries()) {
      const client = call(bedrock, undefined, { requestHandler: { nodeHttp2ConnectOptions: { ca } } });
      client.send(typed('hello'));
      await client.sees('You said');
      bedrock.streams[index]!.fail(fault);
      await client.done;
    }
    await until(() => bedrock.connections === 0);
  });

  test('paths in place of PEM text are refused', async () => {
    await expect(BedrockEmulator.start({ tls: { cert: 'cert.pem', key: 'key.pem' } })).rejects.toThrow(
      /PEM text/,
    );
  });
});

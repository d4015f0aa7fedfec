import { createHash, createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';

const credentials = { accessKeyId: 'AKIDLOOPBACK', secretAccessKey: 'loopback-secret' };
const region = 'us-east-1';
const sha256 = (data: string | Buffer) => createHash('sha256').update(data).digest('hex');
const hmac = (key: string | Buffer, text: string) => createHmac('sha256', key).update(text).digest();
const escape = (text: string) =>
  encodeURIComponent(text).replace(/[!'()*]/g, (c) => `%${c.charCodeAt(0).toString(16).toUpperCase()}`);

/** S3's error code for a request that is not properly signed, in its headers or in its query. */
function refusal({ method, headers }: IncomingMessage, url: URL, body: Buffer, now: number) {
  const query = url.searchParams;
  const presigned = query.has('X-Amz-Signature');
  const field = (name: string) =>
    query.get(`X-Amz-${name}`) ?? new RegExp(`${name}=([^, ]+)`).exec(headers.authorization ?? '')?.[1] ?? '';
  const date = query.get('X-Amz-Date') ?? String(headers['x-amz-date']);
  const scope = [date.slice(0, 8), region, 's3', 'aws4_request'];
  if (field('Credential') !== [credentials.accessKeyId, ...scope].join('/')) return 'AccessDenied';

  const canonical = [
    method,
    url.pathname,
    [...query]
      .filter(([name]) => name !== 'X-Amz-Signature')
      .map((pair) => pair.map(escape).join('='))
      .sort()
      .join('&'),
    ...field('SignedHeaders')
      .split(';')
      .map((name) => `${name}:${headers[name]}`),
    '',
    field('SignedHeaders'),
    presigned ? 'UNSIGNED-PAYLOAD' : sha256(body),
  ].join('\n');
  const key = scope.reduce<string | Buffer>(hmac, `AWS4${credentials.secretAccessKey}`);
  const signature = hmac(key, ['AWS4-HMAC-SHA256', date, scope.join('/'), sha256(canonical)].join('\n'));
  if (signature.toString('hex') !== field('Signature')) return 'SignatureDoesNotMatch';

  const signedAt = Date.parse(date.replace(/(....)(..)(..T..)(..)/, '$1-$2-$3:$4:'));
  return now > signedAt + 1000 * (presigned ? Number(field('Expires')) : 900) ? 'AccessDenied' : undefined;
}

/** One private bucket on a loopback port, addressed by path. It takes PutObject and GetObject alone. */
export async function startS3(bucket = 'hand-videos') {
  const objects = new Map<string, { body: Buffer; type: string }>();
  /** `aheadMs` moves its clock, and `stalled` makes it answer nothing. */
  const state = { aheadMs: 0, stalled: false, requests: 0 };
  const server = createServer(async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    state.requests++;
    if (!body || state.stalled) return;
    const fail = (status: number, code: string) =>
      void response.writeHead(status).end(`<Error><Code>${code}</Code><Message>${code}</Message></Error>`);
    const url = new URL(request.url!, 'http://s3');
    const [, name, ...levels] = url.pathname.split('/');
    const key = levels.join('/');
    const refused = refusal(request, url, body, Date.now() + state.aheadMs);
    if (refused) return fail(403, refused);
    if (name !== bucket) return fail(404, 'NoSuchBucket');
    if (!key || !['PUT', 'GET'].includes(request.method!)) return fail(501, 'NotImplemented');
    if (request.method === 'PUT') {
      objects.set(key, { body, type: request.headers['content-type'] ?? 'binary/octet-stream' });
      return void response.end();
    }
    const object = objects.get(key);
    if (!object) return fail(404, 'NoSuchKey');
    response.writeHead(200, { 'content-type': object.type }).end(object.body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const endpoint = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    options: { bucket, endpoint, region, credentials },
    objects,
    state,
    async [Symbol.asyncDispose]() {
      server.closeAllConnections();
      await once(server.close(), 'close');
    },
  };
}

import fc from 'fast-check';
import { signedFetch } from 'sonic-hand';
import { expect, onTestFinished, test, vi } from 'vitest';
import { KEYS, signedServer } from './signature.js';

const options = { service: 'execute-api', region: 'eu-west-1', credentials: KEYS };
const signed = signedFetch(options);
const echo = () => signedServer('execute-api', (_, response, body) => response.end(body));

test.each([
  '',
  '/a%2Fb/c d/ü/%25/',
  "/a//b/../c:d@e/(it's)*!",
  '/?b=2&a=z&a=y&a=y&a-b=1&A=0',
  '/?flag&empty=&=nameless&&x=a=b#fragment',
  "/?q=a+b%2Bc%20d&odd=*'()!~[]&cut=100%&名=値",
  '/?__proto__=1&constructor=2',
])('signs the URL %j, and keeps its meaning', async (path) => {
  const { url, seen } = await echo();
  expect((await signed(url + path)).status).toBe(200);
  const [sent, meant] = [new URL(url + seen[0]!.url), new URL(url + path)];
  expect([sent.pathname, [...sent.searchParams]]).toEqual([meant.pathname, [...meant.searchParams]]);
});

test('signs any query', async () => {
  const { url } = await echo();
  const text = fc.string({ unit: 'grapheme', maxLength: 4 });
  const property = fc.asyncProperty(fc.array(fc.tuple(fc.string({ maxLength: 2 }), text)), async (pairs) => {
    expect((await signed(`${url}/?${new URLSearchParams(pairs).toString()}`)).status).toBe(200);
  });
  await fc.assert(property, { seed: 7, numRuns: 40 });
});

test('signs binary, form and streamed bodies, and a Request with overrides', async () => {
  const { url, seen } = await echo();
  const bytes = Uint8Array.from({ length: 256 }, (_, n) => n).subarray(3);
  const stream = { body: new Blob([bytes]).stream(), duplex: 'half' };
  for (const init of [{ body: bytes }, { body: new Blob([bytes]) }, stream]) {
    const response = await signed(new URL(url), { method: 'put', ...init });
    expect(new Uint8Array(await response.arrayBuffer())).toEqual(bytes);
  }
  const form = new FormData();
  form.set('dish', 'crêpe');
  expect(await (await signed(url, { method: 'POST', body: form })).text()).toContain('crêpe');

  const headers = { authorization: 'old', 'x-amz-date': 'old', 'x-amz-meta': 'a   b', 'x-api-key': 'k' };
  const request = new Request(url, { method: 'POST', body: 'é', headers });
  expect(await (await signed(request, { method: 'PATCH' })).text()).toBe('é');
  expect(seen.at(-1)).toMatchObject({ method: 'PATCH', headers: { 'x-api-key': 'k' } });
});

test('asks for credentials each time, and a wrong key is refused', async () => {
  const { url } = await echo();
  const keys = [{ ...KEYS, secretAccessKey: 'wrong' }, KEYS];
  const rotating = signedFetch({ ...options, credentials: () => Promise.resolve(keys.shift()!) });
  expect([(await rotating(url)).status, (await rotating(url)).status]).toEqual([403, 200]);
});

test('returns a redirect without following it', async () => {
  const other = await echo();
  const { url } = await signedServer('execute-api', (_, response) =>
    response.writeHead(307, { location: other.url }).end(),
  );
  expect((await signed(url, { redirect: 'follow' })).status).toBe(307);
  await expect(signed(url, { redirect: 'error' })).rejects.toThrow();
  expect(other.seen).toEqual([]);
});

test.each([
  ['http://api.invalid/', /Use https/],
  ['http://127.0.0.1.invalid/', /Use https/],
  ['https://user:hunter2@api.invalid/', /^(?!.*hunter2).*password/],
  ['https://api.invalid/?a=%FF', /UTF-8/],
  ['/orders', /whole URL/],
])('refuses %s before sending', async (url, message) => {
  const send = vi.spyOn(globalThis, 'fetch').mockResolvedValue(new Response());
  onTestFinished(() => send.mockRestore());
  await expect(signed(url)).rejects.toThrow(message);
  expect(send).not.toHaveBeenCalled();
});

test('stops for a signal, an endless body and a broken token', async () => {
  const { url, seen } = await echo();
  const stop = new AbortController();
  const waiting = signedFetch({ ...options, credentials: () => new Promise(() => {}) })(
    new Request(url, { signal: stop.signal }),
  );
  stop.abort();
  await expect(waiting).rejects.toMatchObject({ name: 'AbortError' });

  const chunk = new Uint8Array(2 ** 24);
  const endless = { body: new ReadableStream({ pull: (body) => body.enqueue(chunk) }), duplex: 'half' };
  await expect(signed(url, { method: 'POST', ...endless })).rejects.toMatchObject({ code: 'overflow' });

  const broken = signedFetch({ ...options, credentials: { ...KEYS, sessionToken: 'hunter\n2' } });
  await expect(broken(url)).rejects.toThrow(/^(?![^]*hunter).*line break/);
  expect(seen).toEqual([]);
  expect(() => signedFetch({ service: 's3' })).toThrow(/client-s3/);
});

import { createHash, createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export const KEYS = { accessKeyId: 'AKID', secretAccessKey: 'secret', sessionToken: 'token/+=' };

const sha = (data: string | Buffer) => createHash('sha256').update(data).digest('hex');
const escape = (text: string) =>
  encodeURIComponent(text).replace(/[!'()*]/g, (c) => `%${c.charCodeAt(0).toString(16).toUpperCase()}`);
const order = (a: string, b: string) => Number(a > b) - Number(a < b);

/** Signature Version 4, worked out from the bytes that arrived. A "+" in the query is a plus. */
function isSigned({ method, url, headers }: IncomingMessage, body: Buffer, service: string) {
  const [, names = '', signature] =
    /SignedHeaders=(\S+), Signature=(\w+)$/.exec(headers.authorization ?? '') ?? [];
  const required = Object.keys(headers).filter((name) => /^(host$|content-type$|x-amz-)/.test(name));
  if (!required.every((name) => names.split(';').includes(name))) return false;
  const [, path = '', search = ''] = /^([^?]*)\??(.*)$/.exec(url!)!;
  const query = search
    .split('&')
    .filter(Boolean)
    .map((pair) =>
      /^([^=]*)=?(.*)$/
        .exec(pair)!
        .slice(1)
        .map((part) => escape(decodeURIComponent(part))),
    )
    .sort((a, b) => order(a[0]!, b[0]!) || order(a[1]!, b[1]!));
  const canonical = [
    method,
    path.replace(/\/+/g, '/').split('/').map(escape).join('/'),
    query.map((pair) => pair.join('=')).join('&'),
    ...names.split(';').map((name) => `${name}:${String(headers[name]).replace(/ +/g, ' ')}`),
    '',
    names,
    sha(body),
  ];
  const date = String(headers['x-amz-date']);
  const scope = [date.slice(0, 8), 'eu-west-1', service, 'aws4_request'];
  const toSign = ['AWS4-HMAC-SHA256', date, scope.join('/'), sha(canonical.join('\n'))].join('\n');
  let key = Buffer.from(`AWS4${KEYS.secretAccessKey}`);
  for (const part of [...scope, toSign]) key = createHmac('sha256', key).update(part).digest();
  return key.toString('hex') === signature && headers['x-amz-security-token'] === KEYS.sessionToken;
}

/** A loopback server that answers 403 to whatever is not signed with `KEYS` for eu-west-1. */
export async function signedServer(
  service: string,
  handle: (request: IncomingMessage, response: ServerResponse, body: Buffer) => unknown,
) {
  const seen: IncomingMessage[] = [];
  const server = createServer((request, response) => {
    seen.push(request);
    void buffer(request).then((body) =>
      isSigned(request, body, service) ? handle(request, response, body) : response.writeHead(403).end(),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, seen };
}

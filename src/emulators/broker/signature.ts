import { createHash, createHmac } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { IotCoreOptions } from './options.js';

/** Users report refusals after about ten minutes, whatever `X-Amz-Expires` says. */
const WINDOW_MS = 10 * 60_000;
const UNSIGNED = ['X-Amz-Signature', 'X-Amz-Security-Token'];

const sha256 = (text: string): string => createHash('sha256').update(text).digest('hex');
const hmac = (key: string | Buffer, text: string): Buffer => createHmac('sha256', key).update(text).digest();

/** Why IoT Core would refuse this WebSocket upgrade, if it would. */
export function signatureProblem(
  request: Pick<IncomingMessage, 'url' | 'headers'>,
  { region = 'us-east-1', credentials = [] }: IotCoreOptions,
): string | undefined {
  const [path, search] = (request.url ?? '').split('?');
  const query = new URLSearchParams(search);
  if (path !== '/mqtt') return 'the path is not /mqtt';
  if (query.get('X-Amz-Algorithm') !== 'AWS4-HMAC-SHA256') return 'the URL is not signed';

  const date = query.get('X-Amz-Date') ?? '';
  const signedAt = Date.parse(date.replace(/^(....)(..)(..)T(..)(..)(..)Z$/, '$1-$2-$3T$4:$5:$6Z'));
  if (!(Math.abs(Date.now() - signedAt) <= WINDOW_MS)) return 'the signature is out of date';

  const scope = [date.slice(0, 8), region, 'iotdevicegateway', 'aws4_request'];
  const account = credentials.find(
    ({ accessKeyId }) => query.get('X-Amz-Credential') === [accessKeyId, ...scope].join('/'),
  );
  if (!account) return 'the access key, region or service is wrong';
  if (account.expiration && account.expiration.getTime() < Date.now()) return 'the credentials have expired';
  if (query.get('X-Amz-Security-Token') !== (account.sessionToken ?? null))
    return 'the session token is wrong';

  const signed = [...query]
    .filter(([name]) => !UNSIGNED.includes(name))
    .map(([name, value]) => `${name}=${encodeURIComponent(value)}`);
  const host = `host:${request.headers.host?.toLowerCase()}`;
  const canonical = ['GET', path, signed.sort().join('&'), host, '', 'host', sha256('')].join('\n');
  const key = scope.reduce<string | Buffer>(hmac, `AWS4${account.secretAccessKey}`);
  const expected = hmac(key, ['AWS4-HMAC-SHA256', date, scope.join('/'), sha256(canonical)].join('\n'));
  return query.get('X-Amz-Signature') === expected.toString('hex')
    ? undefined
    : 'the signature does not match';
}

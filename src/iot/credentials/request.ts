import { isRecord, SonicHandError, systemCode, tryParseJson, type AwsCredentials } from '../../core/index.js';
import type { IncomingMessage } from 'node:http';
import { asString } from '../payload.js';
import { tlsSettings } from '../tls.js';
import { certificateDateError } from '../diagnosis.js';
import type { Provider } from './options.js';

/** A reply is about 1 KB. */
const MAX_REPLY_BYTES = 65_536;
const MAX_DETAIL = 200;
/** Certificates that waiting will not mend. */
const BAD_CERTIFICATE = /CERT|SIGNATURE|UNKNOWN_CA|OSSL/;

export interface Grant {
  credentials: AwsCredentials;
  lifetimeMs: number;
}

/** One GET over mutual TLS. */
export async function requestCredentials(provider: Provider, signal: AbortSignal): Promise<Grant> {
  let response: IncomingMessage;
  let reply: unknown;
  try {
    response = await get(provider, signal);
    reply = tryParseJson(await readText(response));
  } catch (error) {
    throw error instanceof SonicHandError ? error : unreachable(provider, error);
  }
  if (response.statusCode !== 200) throw refusal(response.statusCode ?? 0, reply);
  return grantOf(reply, response.headers.date);
}

async function get({ url, thingName, tls }: Provider, signal: AbortSignal): Promise<IncomingMessage> {
  const https = await import('node:https');
  const { ca, cert, key, rejectUnauthorized } = tlsSettings(tls);
  const headers = thingName === undefined ? {} : { 'x-amzn-iot-thingname': thingName };
  const options = { ca, cert, key, rejectUnauthorized, headers, signal, agent: false };
  return new Promise((resolve, reject) => https.get(url, options, resolve).on('error', reject));
}

async function readText(response: AsyncIterable<Buffer>): Promise<string> {
  let body = Buffer.alloc(0);
  for await (const chunk of response) {
    body = Buffer.concat([body, chunk]);
    if (body.length > MAX_REPLY_BYTES) throw unreadable();
  }
  return body.toString();
}

/** The lifetime is counted from the server's `date`, since a device's own may be far off. */
function grantOf(reply: unknown, date = ''): Grant {
  const fields = isRecord(reply) && isRecord(reply.credentials) ? reply.credentials : {};
  const accessKeyId = asString(fields.accessKeyId);
  const secretAccessKey = asString(fields.secretAccessKey);
  const sessionToken = asString(fields.sessionToken);
  const lifetimeMs = Date.parse(asString(fields.expiration) ?? '') - (Date.parse(date) || Date.now());
  if (!accessKeyId || !secretAccessKey || !sessionToken || !(lifetimeMs > 0)) throw unreadable();
  const expiration = new Date(Date.now() + lifetimeMs);
  return { credentials: { accessKeyId, secretAccessKey, sessionToken, expiration }, lifetimeMs };
}

function refusal(status: number, reply: unknown): SonicHandError {
  const text = (isRecord(reply) && asString(reply.message)) || `status ${status}`;
  const detail = text.replace(/[\s\p{C}]+/gu, ' ').slice(0, MAX_DETAIL);
  const error = (code: SonicHandError['code'], advice: string, retryable = false): SonicHandError =>
    new SonicHandError(code, `The IoT credentials provider answered "${detail}". ${advice}`, { retryable });
  if (status === 429) return error('throttled', 'Try again later.', true);
  if (status >= 500) return error('service', 'Try again later.', true);
  if (status === 401 || status === 403) {
    return error(
      'access_denied',
      'Check that the certificate is active and attached to the thing, and that its policy allows iot:AssumeRoleWithCertificate.',
    );
  }
  return error('rejected', 'Check the role alias, and that its role trusts credentials.iot.amazonaws.com.');
}

function unreachable({ url }: Provider, cause: unknown): SonicHandError {
  const code = systemCode(cause) ?? 'no reason given';
  const outOfDate = certificateDateError(`the IoT credentials provider at ${url.host}`, code);
  if (outOfDate) return outOfDate;
  const failed = `The link to the IoT credentials provider at ${url.host} failed (${code}).`;
  return BAD_CERTIFICATE.test(code)
    ? new SonicHandError('credentials', `${failed} Check the certificate, its key and the authority.`)
    : new SonicHandError('connection', `${failed} Check the endpoint and the network.`, { retryable: true });
}

function unreadable(): SonicHandError {
  const message = 'The IoT credentials provider sent no usable credentials. Check the endpoint.';
  return new SonicHandError('invalid_data', message);
}

// The service's real texts for a bad signature, an unknown key and expired credentials are not known.
import { createHash, createHmac } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http2';
import type { AwsCredentials } from '../../../core/index.js';
import { ServiceError, serviceError, validation } from '../errors.js';
import type { Frame } from './frames.js';

const AUTHORIZATION =
  /^AWS4-HMAC-SHA256 Credential=([^/]+)\/(\d{8}\/([^/]+)\/bedrock\/aws4_request), ?SignedHeaders=([^,]+), ?Signature=(\w+)$/;
/** How the `:date` header starts on the wire: the name's length, the name, the type. */
const DATE_HEADER = Buffer.from('\x05:date\x08', 'latin1');

const sha256 = (data: Buffer | string): string => createHash('sha256').update(data).digest('hex');
const hmac = (key: Buffer, data: string): Buffer => createHmac('sha256', key).update(data).digest();
const denied = (message: string): ServiceError => new ServiceError('AccessDeniedException', message);

function signingKey({ secretAccessKey }: AwsCredentials, scope: string): Buffer {
  return scope.split('/').reduce(hmac, Buffer.from(`AWS4${secretAccessKey}`));
}

/** Who signed a request. */
export interface Caller {
  credentials: AwsCredentials;
  region: string;
  signature: string;
}

/** Checks a request's SigV4 signature. `payloadHash` is what the route expects to be signed for the body. */
export function authenticate(
  headers: IncomingHttpHeaders,
  payloadHash: string,
  known: readonly AwsCredentials[],
): Caller {
  if (headers.authorization?.startsWith('Bearer ')) throw serviceError('api-key');
  const [, keyId, scope = '', region = '', signed = '', signature] =
    AUTHORIZATION.exec(headers.authorization ?? '') ?? [];
  if (!signature) throw denied('The request has no SigV4 signature for the service bedrock.');

  const credentials = known.findLast(({ accessKeyId }) => accessKeyId === keyId);
  if (!credentials || credentials.sessionToken !== headers['x-amz-security-token']) {
    throw denied(
      'The security token included in the request is invalid. ' +
        'The Bedrock emulator takes only the keys in its credentials option: by default, "emulator" as both id and secret.',
    );
  }
  if (credentials.expiration && credentials.expiration.getTime() <= Date.now()) {
    throw denied('The security token included in the request is expired');
  }

  const canonical = [
    headers[':method'],
    headers[':path']?.split('/').map(encodeURIComponent).join('/'),
    '',
    ...signed.split(';').map((name) => `${name}:${String(headers[name]).trim().replace(/\s+/g, ' ')}`),
    '',
    signed,
    payloadHash,
  ].join('\n');
  const text = ['AWS4-HMAC-SHA256', headers['x-amz-date'], scope, sha256(canonical)].join('\n');
  if (hmac(signingKey(credentials, scope), text).toString('hex') !== signature) {
    throw denied('The request signature we calculated does not match the signature you provided.');
  }
  return { credentials, region, signature };
}

/** Checks that each frame is signed over the one before, with the credentials that signed the request. */
export class SignatureChain {
  readonly #caller: Caller;
  #previous: string;
  #key: { scope: string; bytes: Buffer } | undefined;

  constructor(caller: Caller) {
    this.#caller = caller;
    this.#previous = caller.signature;
  }

  verify({ headers, payload }: Frame): void {
    const date = headers.get(':date');
    const stamp = date?.length === 8 && new Date(Number(date.readBigInt64BE())).toJSON();
    if (!stamp) throw validation('An event is not signed.');

    const time = stamp.replace(/[-:]|\.\d+/g, '');
    const scope = `${time.slice(0, 8)}/${this.#caller.region}/bedrock/aws4_request`;
    if (this.#key?.scope !== scope) this.#key = { scope, bytes: signingKey(this.#caller.credentials, scope) };
    const hashes = `${sha256(Buffer.concat([DATE_HEADER, date]))}\n${sha256(payload)}`;
    const text = `AWS4-HMAC-SHA256-PAYLOAD\n${time}\n${scope}\n${this.#previous}\n${hashes}`;
    const expected = hmac(this.#key.bytes, text);
    if (!headers.get(':chunk-signature')?.equals(expected)) {
      throw validation(
        'The event signature we calculated does not match the signature you provided.',
        'One set of credentials must sign the whole stream, in order.',
      );
    }
    this.#previous = expected.toString('hex');
  }
}

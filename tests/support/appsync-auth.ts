import { createHash, createHmac } from 'node:crypto';

export const API_KEY = 'da2-loopbackkey';
export const CREDENTIALS = {
  accessKeyId: 'AKIDTEST',
  secretAccessKey: 'secret',
  sessionToken: 'session/token+=',
};
export type Mode = 'aws_api_key' | 'aws_cognito_user_pools' | 'aws_iam';

const SIGV4 =
  /^AWS4-HMAC-SHA256 Credential=AKIDTEST\/(\d{8}\/eu-west-1\/appsync\/aws4_request), SignedHeaders=([^,]+), Signature=(\w+)$/;
const sha256 = (text: string) => createHash('sha256').update(text).digest('hex');
const hmac = (key: Buffer, text: string) => createHmac('sha256', key).update(text).digest();

export interface Post {
  headers: Record<string, any>;
  path: string;
  body: string;
  /** Headers that a signature must cover, with their values. */
  mustSign: Record<string, string>;
}

/** How a POST signed in. Like AWS's, the error for a bad signature quotes the request, token included. */
export function signIn({ path, body, mustSign, ...post }: Post, tokens: Set<string>): Mode {
  const headers = Object.fromEntries(
    Object.entries(post.headers).map(([name, value]) => [name.toLowerCase(), value]),
  );
  if (headers.host !== mustSign.host) throw new Error('The host is not that of the HTTP endpoint.');
  if (headers['x-api-key'] === API_KEY) return 'aws_api_key';
  if (tokens.has(headers.authorization?.replace(/^Bearer /, ''))) return 'aws_cognito_user_pools';

  const [, scope = '', signed = '', signature] = SIGV4.exec(headers.authorization ?? '') ?? [];
  if (!signature) throw new Error(`Not valid: ${headers['x-api-key'] ?? headers.authorization}`);
  const names = signed.split(';');
  for (const [name, value] of Object.entries({
    ...mustSign,
    'x-amz-security-token': CREDENTIALS.sessionToken,
  })) {
    if (!names.includes(name) || headers[name] !== value) throw new Error(`${name} is wrong or not signed.`);
  }
  const lines = names.map((name) => `${name}:${headers[name]}`);
  const canonical = ['POST', path, '', ...lines, '', signed, sha256(body)].join('\n');
  const key = scope.split('/').reduce(hmac, Buffer.from(`AWS4${CREDENTIALS.secretAccessKey}`));
  const text = ['AWS4-HMAC-SHA256', headers['x-amz-date'], scope, sha256(canonical)].join('\n');
  if (hmac(key, text).toString('hex') !== signature)
    throw new Error(`The signature does not match:\n${canonical}`);
  return 'aws_iam';
}

import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { presignAgentCoreUrl } from 'sonic-hand/remote';

const runtimeArn = 'arn:aws:bedrock-agentcore:us-west-2:123456789012:runtime/voice-a1b2c3d4e5';
const sessionId = '0f8fad5b-d9cb-469f-a165-70867728950e';
const credentials = { accessKeyId: 'AKIDEXAMPLE', secretAccessKey: 'dummy/secret+for-tests' };
const SESSION = 'X-Amzn-Bedrock-AgentCore-Runtime-Session-Id';
const presign = async (options: object) =>
  new URL(await presignAgentCoreUrl({ runtimeArn, credentials, ...options }));

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: new Date('2026-12-21T10:00:00Z') }));
afterEach(() => void vi.useRealTimers());

// Both signatures are what AWS's bedrock-agentcore 0.4.4 gives for the same input.
it('signs as the AgentCore SDK does', async () => {
  const url = await presign({ sessionId });
  expect(url.origin + url.pathname).toBe(
    'wss://bedrock-agentcore.us-west-2.amazonaws.com/runtimes/arn%3Aaws%3Abedrock-agentcore%3Aus-west-2%3A123456789012%3Aruntime%2Fvoice-a1b2c3d4e5/ws',
  );
  expect(url.searchParams.get('X-Amz-Signature')).toBe(
    'ced061249d440c25cd18580dbd8186def77a2530751a9a933de477656fdfd81b',
  );
});

it('signs the token, the endpoint and custom headers, whose text stays text', async () => {
  const url = await presign({
    sessionId,
    credentials: { ...credentials, sessionToken: 'to/ken+=' },
    qualifier: 'prod',
    expiresInMs: 60_000,
    customHeaders: { Voice: 'a b&c=é' },
  });
  expect(url.search).toContain('&X-Amzn-Bedrock-AgentCore-Runtime-Custom-Voice=a%20b%26c%3D%C3%A9&');
  expect(url.searchParams.get('X-Amz-Signature')).toBe(
    '8e2aa48283339071983ebd7d6b14f0a89754504f3bdefc21554ba03f20d1beb4',
  );
});

it('starts a new session each time', async () => {
  const [one, two] = [await presign({}), await presign({})].map((url) => url.searchParams.get(SESSION));
  expect(one).toHaveLength(36);
  expect(one).not.toBe(two);
});

it.each([
  [{ runtimeArn: 'voice-a1b2c3d4e5' }, 'runtimeArn'],
  [{ runtimeArn: runtimeArn.replace('us-west-2', 'a.example/') }, 'runtimeArn'],
  [{ sessionId: 'short' }, 'sessionId'],
  [{ sessionId: 7 }, 'sessionId'],
  [{ sessionId: `${sessionId}\n` }, 'sessionId'],
  [{ customHeaders: { user: 7 } }, 'one line'],
  [{ customHeaders: { user: '\ud800' } }, 'one line'],
  [{ headers: {} }, 'not "headers"'],
  [{ expiresInMs: 300_001 }, 'expiresInMs'],
  [{ customHeaders: { 'a&b': 'c' } }, 'name'],
  [{ customHeaders: { user: 'a\r\nb: c' } }, 'one line'],
  [{ customHeaders: { user: 'é'.repeat(2049) } }, '4096 bytes'],
  [{ customHeaders: Object.fromEntries(Array.from({ length: 21 }, (_, i) => [i, ''])) }, 'at most 20'],
])('refuses bad option %#', async (options, cause) => {
  await expect(presign(options)).rejects.toMatchObject({
    code: 'invalid_argument',
    message: expect.stringContaining(cause),
  });
});

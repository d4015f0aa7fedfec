import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import type { BedrockRuntimeClient } from '@aws-sdk/client-bedrock-runtime';
import type * as Root from 'sonic-hand';
import type * as Iot from 'sonic-hand/iot';
import type * as Pipeline from 'sonic-hand/pipeline';
import { onTestFinished } from 'vitest';
import { openPage, serveBundle } from '../support/browser.js';

const POOL = 'us-east-1:00000000-0000-0000-0000-000000000000';
export const IDENTITY = 'us-east-1:11111111-1111-1111-1111-111111111111';

/** The credentials that Cognito gives out the nth time. */
export const issued = (n: number) => ({
  accessKeyId: `ASIA${n}`,
  secretAccessKey: `hunter2-${n}`,
  sessionToken: `hunter2/+token ${n}==`,
});

/** What the page has. Tests keep their own state in it too. */
interface Globals {
  sdk: typeof Root & typeof Iot & typeof Pipeline & { BedrockRuntimeClient: typeof BedrockRuntimeClient };
  aws: Required<Pick<Root.AwsOptions, 'region' | 'credentials'>>;
  signedOut: Root.AwsOptions['credentials'];
  sockets: WebSocket[];
  /** What the page's policy blocked. */
  blocked: string[];
  session: Root.NovaSonicSession;
  events: Root.SessionEvent[];
}

/** The two calls of an identity pool, for one signed-in user. */
async function startCognito(validMs: number) {
  let count = 0;
  const answer = (action: string, { IdentityPoolId, IdentityId, Logins }: Record<string, any>) => {
    if (Logins?.provider !== 'id-token') return undefined;
    if (action.endsWith('.GetId') && IdentityPoolId === POOL) return { IdentityId: IDENTITY };
    if (!action.endsWith('.GetCredentialsForIdentity') || IdentityId !== IDENTITY) return undefined;
    const { accessKeyId, secretAccessKey, sessionToken } = issued(count++);
    const keys = { AccessKeyId: accessKeyId, SecretKey: secretAccessKey, SessionToken: sessionToken };
    return { IdentityId, Credentials: { ...keys, Expiration: (Date.now() + validMs) / 1000 } };
  };
  const server = createServer(async (request, response) => {
    const cors = { 'access-control-allow-origin': '*', 'access-control-allow-headers': '*' };
    if (request.method === 'OPTIONS') return response.writeHead(204, cors).end();
    const body = answer(String(request.headers['x-amz-target']), (await json(request)) as object);
    response.writeHead(body ? 200 : 400, { ...cors, 'content-type': 'application/x-amz-json-1.1' });
    response.end(
      JSON.stringify(body ?? { __type: 'NotAuthorizedException', message: 'Invalid login token.' }),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** A page with the built package and Cognito credentials, under a policy that allows no more than the docs ask. */
export async function directPage({
  validMs = 3_600_000,
  connectSrc = 'wss://127.0.0.1:* wss://localhost:*',
} = {}) {
  const endpoint = await startCognito(validMs);
  const source = `
    import { BedrockRuntimeClient } from '@aws-sdk/client-bedrock-runtime';
    import { fromCognitoIdentityPool } from '@aws-sdk/credential-provider-cognito-identity';
    import { NovaSonicSession, tool } from 'sonic-hand';
    import { IotPublisher } from 'sonic-hand/iot';
    import { SpeechRelay } from 'sonic-hand/pipeline';
    const region = 'us-east-1';
    const signIn = (provider) => fromCognitoIdentityPool({
      identityPoolId: '${POOL}', logins: { provider }, clientConfig: { region, endpoint: '${endpoint}' },
    });
    const blocked = [];
    addEventListener('securitypolicyviolation', ({ blockedURI }) => blocked.push(blockedURI));
    const sockets = [];
    globalThis.WebSocket = class extends WebSocket {
      constructor(...given) { super(...given); sockets.push(this); }
    };
    globalThis.app = {
      sdk: { BedrockRuntimeClient, NovaSonicSession, tool, IotPublisher, SpeechRelay },
      aws: { region, credentials: signIn('id-token') }, signedOut: signIn('stale'), sockets, blocked, events: [],
    };`;
  const policy = `default-src 'self'; worker-src blob:; connect-src ${endpoint} ${connectSrc}`;
  const [url, { page, errors }] = await Promise.all([
    serveBundle(source, { 'content-security-policy': policy }),
    openPage(),
  ]);
  await page.goto(url);
  const app = await page.evaluateHandle(() => (globalThis as unknown as { app: Globals }).app);
  const openSockets = () =>
    app.evaluate(({ sockets }) => sockets.filter(({ readyState }) => readyState !== WebSocket.CLOSED).length);
  return { app, errors, openSockets };
}

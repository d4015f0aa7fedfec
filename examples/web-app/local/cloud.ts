import { basename, extname } from 'node:path';
import { S3Client } from '@aws-sdk/client-s3';
import { BedrockEmulator, BrokerEmulator, type BedrockEmulatorOptions } from 'sonic-hand/emulators';
import { handStateHandler, IotPublisher } from 'sonic-hand/iot';
import { CREDENTIALS as WRITER } from '../../../tests/support/appsync-auth.js';
import { serveAppSync } from '../../../tests/support/appsync-server.js';
import { startS3 } from '../../../tests/support/s3.js';
import { videoLinkHandler } from '../../cloud/functions/video-links.js';
import { buildPage } from '../build.js';
import { contentSecurityPolicy, type Settings } from '../settings.js';
import { CREDENTIALS, IDENTITY_ID, POOLS, startCognito } from './cognito.js';
import { json, serve, type Service } from './http.js';
import { startLambda } from './lambda.js';

export const DEVICE = 'hand-1';
const TYPES: Record<string, string> = { '.html': 'text/html', '.css': 'text/css', '.js': 'text/javascript' };

export interface LocalCloud extends Service {
  broker: BrokerEmulator;
  appsync: Awaited<ReturnType<typeof serveAppSync>>;
  s3: Awaited<ReturnType<typeof startS3>>;
}

/** What `examples/cloud` deploys, on loopback. Its `url` is the page's. `outside` is a broker to use for IoT Core. */
export async function startCloud(
  model: BedrockEmulatorOptions,
  outside?: { url: string; wsUrl: string },
): Promise<LocalCloud> {
  const bedrock = await BedrockEmulator.start({ ...model, credentials: CREDENTIALS, record: false });
  const appsync = await serveAppSync();
  const cognito = await startCognito(appsync.tokens);
  const s3 = await startS3();

  // The broker refuses the page until its policy is attached.
  const connect = [`sonic-hand-${DEVICE}`, 'rule'];
  const topics = ['the-project/robotic-hand/*'];
  const policy = { connect, publish: topics, retainPublish: topics, subscribe: topics, receive: topics };
  const broker = await BrokerEmulator.start({ iotCore: { policy } });
  const { url: brokerUrl, wsUrl } = outside ?? broker;
  const attachPolicy = (): object => {
    connect[2] = `${IDENTITY_ID}-*`;
    return { identityId: IDENTITY_ID };
  };
  const signVideo = videoLinkHandler(new S3Client(s3.options), s3.options.bucket);
  const lambda = await startLambda(new Map(Object.entries({ attachPolicy, signVideo })));
  const rule = await IotPublisher.connect({ url: brokerUrl, clientId: 'rule' });
  void storeStates(await rule.subscribe('the-project/robotic-hand/+/state'), appsync.url);

  const settings: Settings = {
    ...POOLS,
    devices: [DEVICE],
    signInUrl: cognito.url,
    identityUrl: cognito.url,
    bedrockUrl: bedrock.endpoint,
    iot: { url: wsUrl },
    graphqlUrl: appsync.url,
    lambdaUrl: lambda.url,
    functions: { attachPolicy: 'attachPolicy', signVideo: 'signVideo' },
  };
  const sockets = [bedrock.endpoint, `${appsync.url}/realtime`].map((url) => url.replace('http', 'ws'));
  const services = [cognito.url, lambda.url, appsync.url, wsUrl, ...sockets];
  const site = await startSite(settings, contentSecurityPolicy(services, s3.options.endpoint));
  return {
    url: site.url,
    broker,
    appsync,
    s3,
    async [Symbol.asyncDispose]() {
      for (const part of [site, rule, lambda, broker, s3, cognito, bedrock])
        await part[Symbol.asyncDispose]();
      appsync.close();
    },
  };
}

/** The IoT rule and its function. */
async function storeStates(
  states: AsyncIterable<{ topic: string; value: unknown }>,
  url: string,
): Promise<void> {
  const store = handStateHandler({ url, auth: { iam: { region: 'eu-west-1', credentials: WRITER } } });
  for await (const { topic, value } of states) {
    await store({ ...(value as object), device_name: topic.split('/')[2] }).catch(console.error);
  }
}

/** S3 and CloudFront. */
function startSite(settings: Settings, policy: string): Promise<Service> {
  const files = new Map(buildPage('site').map(({ path, contents }) => [basename(path), contents]));
  return serve(({ url }) => {
    const name = url.pathname.slice(1) || 'index.html';
    if (name === 'settings.json') return json(settings);
    if (!files.has(name)) return { status: 404 };
    const headers = { 'content-type': TYPES[extname(name)], 'content-security-policy': policy };
    return { headers, body: files.get(name) };
  });
}

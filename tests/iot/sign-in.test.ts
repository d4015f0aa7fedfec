import { readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { IotDevice, IotPublisher, type IotOptions } from 'sonic-hand/iot';
import { afterEach, beforeAll, expect, it, vi } from 'vitest';
import { BrokerEmulator } from '../../src/emulators/broker/broker-emulator.js';
import { signatureProblem } from '../../src/emulators/broker/signature.js';
import { brokerOf } from '../../src/iot/aws-broker.js';
import { makeCertificates, type Certificates } from '../support/certificates.js';
import { startMosquitto } from '../support/mosquitto.js';
import { data, describeWith } from '../support/needs.js';
import { collect } from '../support/streams.js';

const device = 'hand-1';
const region = 'us-east-1';
const credentials = { accessKeyId: 'AKIDTEST', secretAccessKey: 'hunter2', sessionToken: 'hunter2/+token==' };
const failure = (options: IotOptions) => IotPublisher.connect({ device, ...options }).catch((error) => error);

async function carriesASentence(options: IotOptions) {
  await using hand = await IotDevice.connect({ ...options, device });
  await using publisher = await IotPublisher.connect({ ...options, device });
  await publisher.publishSentence('hello');
  expect(await collect(hand.sentences(), 1)).toMatchObject([{ sentence: 'hello' }]);
}

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

describeWith(['outside data'], 'presigned URLs', () => {
  it('match the reference signatures, and the emulator accepts those of the AWS device SDK', async () => {
    const { vectors } = JSON.parse(readFileSync(data('presign-vectors.json'), 'utf8'));
    expect(vectors).toHaveLength(6);
    for (const { input, expected, smithyPresignExpires300Signature } of vectors) {
      vi.useFakeTimers({ toFake: ['Date'], now: new Date(input.now) });
      const credentials = { ...input, sessionToken: input.sessionToken ?? undefined };
      const endpoint = input.port ? `${input.host}:${input.port}` : input.host;
      const { path } = await brokerOf({
        aws: { endpoint, region: input.region, credentials },
      }).clientOptions();
      const query = new URLSearchParams(path!.split('?')[1]);
      expect(query.get('X-Amz-Signature')).toBe(smithyPresignExpires300Signature);
      expect(query.get('X-Amz-Security-Token')).toBe(input.sessionToken);

      const { host, pathname, search } = new URL(expected.url);
      const request = { url: pathname + search, headers: { host } };
      const account = { region: input.region, credentials: [credentials] };
      expect(signatureProblem(request, account)).toBeUndefined();
      vi.setSystemTime(Date.now() + 11 * 60_000);
      expect(signatureProblem(request, account)).toMatch(/out of date/);
    }
  });
});

describeWith(['openssl'], 'signing in to IoT Core', () => {
  let ours: Certificates, strangers: Certificates;
  beforeAll(
    async () => void ([ours, strangers] = await Promise.all([makeCertificates(), makeCertificates()])),
  );
  const start = (valid = [credentials]) =>
    BrokerEmulator.start({ tls: ours.server, iotCore: { credentials: valid } });

  it('works with a certificate on port 8883, given as bytes', async () => {
    await using broker = await start();
    await carriesASentence({
      aws: { endpoint: broker.mqttsEndpoint, ...ours.client, key: Buffer.from(ours.client.key) },
    });
  });

  it('works with a certificate on port 443, by ALPN', async () => {
    await using broker = await start();
    await carriesASentence({ aws: { endpoint: broker.wssEndpoint, ...ours.client, port: 443 } });
  });

  it('works with temporary credentials from a slow provider, and leaves their token unsigned', async () => {
    await using broker = await start();
    const provider = () => new Promise<typeof credentials>((resolve) => setImmediate(resolve, credentials));
    await carriesASentence({
      aws: { endpoint: broker.wssEndpoint, ca: ours.ca, region, credentials: provider },
    });
  });

  it('reports each refused upgrade after credentials lapse, and returns a day later with a fresh signature', async () => {
    const valid = [credentials];
    await using broker = await start(valid);
    let current = credentials;
    const aws = { endpoint: broker.wssEndpoint, ca: ours.ca, region, credentials: async () => current };
    await using publisher = await IotPublisher.connect({ aws, device });
    const events = publisher.events();
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 24 * 3_600_000 });
    valid[0] = { ...credentials, accessKeyId: 'AKIDNEXT' };
    broker.dropConnections();
    await events.next();
    const { error } = (await events.next()).value;
    expect(error).toMatchObject({ code: 'credentials', message: expect.stringMatching(/HTTP 403.*current/) });
    expect(inspect(error)).not.toMatch(/hunter2|X-Amz/);
    current = valid[0];
    expect((await events.next()).value).toEqual({ type: 'online' });
  });

  it('is refused with the wrong secret', async () => {
    await using broker = await start([{ ...credentials, secretAccessKey: 'other' }]);
    expect(
      (await failure({ aws: { endpoint: broker.wssEndpoint, ca: ours.ca, region, credentials } })).code,
    ).toBe('credentials');
    expect(broker.refusals).toEqual(['the signature does not match']);
  });

  it('names an unknown client certificate, and a key that is not its own', async () => {
    await using broker = await start();
    const aws = { endpoint: broker.mqttsEndpoint, ...strangers.client, ca: ours.ca };
    expect((await failure({ aws })).message).toMatch(/certificate is registered and active/);
    expect((await failure({ aws: { ...aws, key: ours.client.key } })).message).toMatch(/are a pair/);
  });

  it('verifies the broker, whatever the environment says', async () => {
    vi.stubEnv('NODE_TLS_REJECT_UNAUTHORIZED', '0');
    await using broker = await start();
    const { ca } = strangers;
    for (const aws of [
      { endpoint: broker.mqttsEndpoint, ...ours.client, ca },
      { endpoint: broker.wssEndpoint, region, credentials, ca },
    ]) {
      expect((await failure({ aws })).message).toMatch(/is not trusted/);
    }
  });

  it('is not needed on an ordinary ws or wss listener', async () => {
    await using broker = await BrokerEmulator.start({ tls: ours.server });
    await carriesASentence({ url: broker.wsUrl });
    await carriesASentence({ url: `wss://${broker.wssEndpoint}/mqtt`, tls: { ca: ours.ca } });
  });
});

describeWith(['openssl', 'mosquitto'], 'mutual TLS on Mosquitto', () => {
  it('admits a certificate from its authority, and no other', async () => {
    const [ours, strangers] = await Promise.all([makeCertificates(), makeCertificates()]);
    await using broker = await startMosquitto({ tls: ours.server });
    const { url } = broker;
    await carriesASentence({ url, tls: ours.client });
    await carriesASentence({ aws: { endpoint: new URL(url).host, ...ours.client } });
    expect((await failure({ url, tls: { ...strangers.client, ca: ours.ca } })).message).toMatch(
      /client certificate/,
    );
    expect((await failure({ url, tls: { ca: ours.ca } })).message).toMatch(/client certificate/);
  });
});

it.each<[IotOptions, RegExp]>([
  [{}, /either url/],
  [{ url: 'mqtt://127.0.0.1:1', aws: { endpoint: '127.0.0.1:1' } }, /either url/],
  [{ url: 'mqtt://127.0.0.1:1', tls: { ca: 'x' } }, /not encrypted/],
  [{ url: 'mqtt://127.0.0.1:1', topic: 'a/b/action' }, /either device/],
  [{ url: 'mqtt://127.0.0.1:1', device: undefined, topic: 'a/b/state' }, /not an action topic/],
  [{ url: 'mqtt://127.0.0.1:1', device: undefined, topic: 'a/+/action' }, /not a device name/],
  [{ aws: { endpoint: 'https://127.0.0.1:1' } }, /host name/],
  [{ aws: { endpoint: '127.0.0.1:1', cert: 'cert.pem' } }, /go together/],
  [{ aws: { endpoint: '127.0.0.1:1', cert: 'cert.pem', key: 'key.pem' } }, /not its path/],
])('refuses the options %j', async (options, message) => {
  expect(await failure(options)).toMatchObject({
    code: 'invalid_argument',
    message: expect.stringMatching(message),
  });
});

import { BrokerEmulator } from 'sonic-hand/emulators';
import { IotDevice } from 'sonic-hand/iot';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { makeCertificates, type Certificates } from '../support/certificates.js';
import { describeWith } from '../support/needs.js';
import { emulator } from '../support/session.js';
import { collect } from '../support/streams.js';
import { directPage, IDENTITY, issued } from './direct.js';

const device = 'hand-1';
const fingers = { index: [0, 0], middle: [0, 0], ring: [0, 0], thumb: [0, 0] } as const;
const PATIENTLY = { timeout: 30_000 };

describeWith(['chromium', 'openssl'], 'AWS IoT from a page', () => {
  let tls: Certificates['server'];
  beforeAll(async () => void (tls = (await makeCertificates()).server));

  async function setUp(credentials = [issued(0)]) {
    // With `ca` the broker asks for a client certificate, and Chromium then gives up a WebSocket.
    const broker = await BrokerEmulator.start({
      tls: { cert: tls.cert, key: tls.key },
      iotCore: { credentials },
    });
    const hand = await IotDevice.connect({ url: broker.url, device });
    onTestFinished(() => hand.close().then(() => broker.close()));
    const page = await directPage();
    const connect = () =>
      page.app.evaluateHandle(
        ({ sdk, aws }, { endpoint, ...rest }) =>
          sdk.IotPublisher.connect({ aws: { ...aws, endpoint }, ...rest }),
        { endpoint: broker.wssEndpoint, device, clientId: `${IDENTITY}-tab` },
      );
    return { ...page, broker, hand, connect };
  }

  test('a publisher sends, watches the hand, and outlives a dropped socket', async () => {
    const { broker, hand, connect, errors, openSockets } = await setUp();
    const publisher = await connect();
    const states = await publisher.evaluateHandle((it) => it.states());
    await publisher.evaluate((it) => it.publishSentence('héllo'));
    await hand.publishState({ fingers, letter: 'H' });
    expect(await states.evaluate((it) => it.next())).toMatchObject({ value: { letter: 'H' } });
    broker.dropConnections();
    await publisher.evaluate((it) => it.publishSentence('again'));
    // The hand was dropped too, so it may get a sentence twice.
    const received = new Set<string>();
    for await (const { sentence } of hand.sentences()) if (received.add(sentence).size === 2) break;
    expect([...received]).toEqual(['héllo', 'again']);
    await publisher.evaluate((it) => it.close());
    await expect.poll(openSockets, PATIENTLY).toBe(0);
    expect(errors).toEqual([]);
  });

  test('a refused sign-in is explained, without the URL', async () => {
    const { broker, connect, errors, openSockets } = await setUp([
      { ...issued(0), secretAccessKey: 'other' },
    ]);
    const message = await connect().then(String, String);
    expect(broker.refusals).toEqual(['the signature does not match']);
    expect(message).toMatch(/credentials are current.*iot:Connect/);
    expect(message).not.toMatch(/X-Amz|hunter2|ASIA/);
    await expect.poll(openSockets, PATIENTLY).toBe(0);
    expect(errors).toEqual([]);
  });

  test('a relay takes speech to the hand with one set of credentials', async () => {
    const { app, broker, hand, connect, errors, openSockets } = await setUp();
    const bedrock = await emulator({
      tls,
      credentials: issued(0),
      script: [{ user: 'um hello', tools: [{ name: 'send_text', input: { sentence: 'Hello' } }] }],
    });
    const finished = await app.evaluate(
      async ({ sdk, aws }, { publisher, endpoint }) => {
        const relay = await sdk.SpeechRelay.start({ ...aws, endpoint, publisher });
        const samples = Float32Array.from({ length: 24_000 }, (_, at) => Math.sin(at / 20) / 2);
        await relay.sendAudio({ samples, sampleRate: 48_000 });
        return relay.finish().finally(() => publisher.close());
      },
      { publisher: await connect(), endpoint: bedrock.endpoint },
    );
    expect(await collect(hand.sentences(), 1)).toMatchObject([{ sentence: 'Hello' }]);
    await expect.poll(openSockets, PATIENTLY).toBe(0);
    expect([finished, errors, broker.refusals]).toEqual([true, [], []]);
    // Zod tries `eval`, and does without.
    expect(await app.evaluate(({ blocked }) => blocked.filter((what) => what !== 'eval'))).toEqual([]);
    bedrock.verify();
  });
});

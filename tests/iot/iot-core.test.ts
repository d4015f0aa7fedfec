import mqtt from 'mqtt';
import { IotDevice, IotPublisher } from 'sonic-hand/iot';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { scaledClock } from '../../src/core/index.js';
import { BrokerEmulator } from '../../src/emulators/broker/broker-emulator.js';
import type { IotCoreOptions } from '../../src/emulators/broker/options.js';
import { ManualClock } from '../../src/emulators/manual-clock.js';
import { makeCertificates } from '../support/certificates.js';
import { describeWith } from '../support/needs.js';
import { collect } from '../support/streams.js';

const device = 'hand-1';
const TOPIC = 'the-project/robotic-hand/hand-1';
const own = [`${TOPIC}/action`, `${TOPIC}/state`];
const policy = { connect: ['*'], publish: own, subscribe: own, receive: own };
const fingers = { index: [0, 0], middle: [0, 0], ring: [0, 0], thumb: [0, 0] } as const;
/** On this clock no rate limit is met, so that a client may reconnect at once. */
const start = (iotCore: IotCoreOptions = {}) =>
  BrokerEmulator.start({ iotCore: { clock: scaledClock(1e6), ...iotCore } });

describe('under a policy for only the action and state topics', () => {
  it('names the forbidden subscription, and the option that avoids it', async () => {
    await using broker = await start({ policy });
    await expect(IotDevice.connect({ url: broker.url, device })).rejects.toMatchObject({
      code: 'access_denied',
      message: expect.stringMatching(/hand-1\/control.*extraTopics: false/),
    });
  });

  it('works without the extra topics', async () => {
    await using broker = await start({ policy });
    const options = { url: broker.url, topic: `${TOPIC}/action`, extraTopics: false };
    await using hand = await IotDevice.connect(options);
    await using publisher = await IotPublisher.connect(options);
    const states = collect(publisher.states(), 1);
    const { id } = await publisher.publishSentence('a');
    await hand.publishStatus({ sentenceId: id, status: 'done' });
    await hand.publishState({ fingers, letter: 'A' });
    expect(await collect(hand.sentences(), 1)).toMatchObject([{ id }]);
    expect(await states).toMatchObject([{ letter: 'A' }]);
    await expect(publisher.stop()).rejects.toThrow(/extraTopics/);
    expect(broker.refusals).toEqual([]);
  });

  it('gives up a forbidden publish or subscription by name, and still sends the rest', async () => {
    await using broker = await start({ policy });
    await using publisher = await IotPublisher.connect({
      url: broker.url,
      device,
      extraTopics: false,
      publishTimeoutMs: 60_000,
    });
    const denied = { code: 'access_denied', message: expect.stringContaining('lamp/1') };
    const results = await Promise.allSettled(
      [own[0], 'lamp/1', own[0]].map((topic) => publisher.publish(topic, 'a')),
    );
    expect(results).toMatchObject([{ status: 'fulfilled' }, { reason: denied }, { status: 'fulfilled' }]);
    await expect(publisher.subscribe('lamp/1')).rejects.toMatchObject(denied);
    await publisher.publishSentence('b');
    expect(broker.refusals.filter((reason) => reason.includes('subscribe'))).toHaveLength(1);
  });
});

it('restores more than eight subscriptions after a reconnect', async () => {
  await using broker = await start();
  await using publisher = await IotPublisher.connect({ url: broker.url });
  const readers = await Promise.all(
    Array.from({ length: 12 }, (_, index) => publisher.subscribe(`lamp/${index}`)),
  );
  const back = collect(publisher.events(), 2);
  broker.dropConnections();
  await back;
  await publisher.publish('lamp/11', true);
  expect(await collect(readers[11], 1)).toEqual([{ topic: 'lamp/11', value: true }]);
  expect(broker.refusals).toEqual([]);
});

it('names a duplicate client id', async () => {
  await using broker = await start();
  await using first = await IotDevice.connect({ url: broker.url, device });
  const events = first.events();
  await using second = await IotDevice.connect({ url: broker.url, device });
  const busy = async (from: typeof events) => {
    for await (const event of from)
      if (event.type === 'offline' && event.error.code === 'busy') return event.error.message;
  };
  expect(await Promise.race([busy(events), busy(second.events())])).toMatch(
    /another client has the id sonic-hand-hand-1/,
  );
});

describeWith(['openssl'], 'a burst to IoT Core', () => {
  it('is paced, so that none of it is discarded', async () => {
    const { server, client } = await makeCertificates();
    const clock = new ManualClock();
    await using broker = await BrokerEmulator.start({ tls: server, iotCore: { clock } });
    await using publisher = await IotPublisher.connect({
      aws: { endpoint: broker.mqttsEndpoint, ...client },
      device,
      clock,
    });
    const sent = Array.from({ length: 150 }, () => publisher.publishSentence('a'));
    for (const count of [50, 100, 150]) {
      await Promise.all(sent.slice(0, count));
      await publisher.stop(); // It does not wait its turn.
      await clock.advance(1000);
    }
    expect(broker.refusals).toEqual([]);
  });
});

describe('JSON topics', () => {
  it('carry what fits the schema, and report what does not', async () => {
    await using broker = await start();
    await using publisher = await IotPublisher.connect({ url: broker.url });
    const schema = z.object({ on: z.boolean() });
    const lamps = await publisher.subscribe('lamp/+', { schema });
    const events = collect(publisher.events(), 1);
    await expect(publisher.publish('lamp/1', { on: 1 }, { schema })).rejects.toThrow(/schema \(on:/);
    await expect(publisher.publish('lamp/#', {})).rejects.toThrow(/not a topic/);
    await expect(publisher.publish('lamp/1', 1n)).rejects.toThrow(/as JSON/);
    await expect(publisher.publish('lamp/1', 'x'.repeat(131_072))).rejects.toMatchObject({
      code: 'overflow',
    });
    await publisher.publish('lamp/1', { on: 'yes' });
    await publisher.publish('lamp/2', { on: true }, { schema: { type: 'object', required: ['on'] } });
    expect(await collect(lamps, 1)).toEqual([{ topic: 'lamp/2', value: { on: true } }]);
    expect(await events).toMatchObject([{ type: 'invalid-message', topic: 'lamp/1' }]);
  });

  it('give a retained message to a new subscriber', async () => {
    await using broker = await start();
    const lamp = await mqtt.connectAsync(broker.url, { reconnectPeriod: 0 });
    await lamp.publishAsync('lamp/1', '7', { qos: 1, retain: true });
    await lamp.endAsync();
    await using publisher = await IotPublisher.connect({ url: broker.url });
    expect(await collect(await publisher.subscribe('lamp/1'), 1)).toMatchObject([{ value: 7 }]);
  });
});

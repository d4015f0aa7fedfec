import mqtt, { type MqttClient } from 'mqtt';
import { expect, it } from 'vitest';
import { BrokerEmulator } from '../../src/emulators/broker/broker-emulator.js';
import type { IotCoreOptions } from '../../src/emulators/broker/options.js';
import { ManualClock } from '../../src/emulators/manual-clock.js';

const PATIENT = { timeout: 30_000 };

async function connect(iotCore: IotCoreOptions = {}) {
  const broker = await BrokerEmulator.start({ iotCore: { clock: new ManualClock(), ...iotCore } });
  const client = await mqtt.connectAsync(broker.url, { reconnectPeriod: 0 });
  const seen: string[] = [];
  client.on('error', () => {}).on('message', (topic) => seen.push(topic));
  return { broker, client, seen, [Symbol.asyncDispose]: () => (client.end(true), broker.close()) };
}

it.each<[string, (client: MqttClient) => unknown]>([
  ['over 8 filters', (client) => client.subscribe([...'abcdefghi'], () => {})],
  ['over 128 KB', (client) => client.publish('a', Buffer.alloc(131_073))],
  ['8 levels', (client) => client.publish('1/2/3/4/5/6/7/8/9', '')],
])('hangs up as IoT Core does: %s', async (reason, act) => {
  await using link = await connect();
  act(link.client);
  await expect.poll(() => link.client.connected, PATIENT).toBe(false);
  expect(link.broker.refusals).toEqual([expect.stringContaining(reason)]);
});

it.each<[string, (client: MqttClient) => unknown]>([
  ['QoS 2', (client) => client.publish('a', '', { qos: 2 })],
  ['two retained', (client) => [1, 2].map(() => client.publish('a', 'x', { retain: true }))],
  ['100 messages', (client) => Array.from({ length: 101 }, () => client.publish('a', ''))],
])('ignores as IoT Core does: %s', async (reason, act) => {
  await using link = await connect();
  act(link.client);
  await link.client.subscribeAsync('b');
  expect(link.broker.refusals).toEqual([expect.stringContaining(reason)]);
});

it('gives a wildcard neither retained messages nor its parent topic', async () => {
  await using link = await connect();
  await link.client.publishAsync('a/kept', 'x', { qos: 1, retain: true });
  await link.client.subscribeAsync('a/#', { qos: 1 });
  for (const topic of ['a', 'a/b']) await link.client.publishAsync(topic, '', { qos: 1 });
  await expect.poll(() => link.seen, PATIENT).toEqual(['a/b']);
});

it('reorders and repeats messages on request', async () => {
  await using link = await connect({ reorder: true, duplicate: true });
  await link.client.subscribeAsync('+', { qos: 1 });
  for (const topic of ['a', 'b']) await link.client.publishAsync(topic, '', { qos: 1 });
  await expect.poll(() => link.seen, PATIENT).toEqual(['b', 'b', 'a', 'a']);
});

it('has freed its port once closed resolves', async () => {
  const broker = await BrokerEmulator.start();
  void broker.close();
  await broker.closed;
  await using again = await BrokerEmulator.start({ port: Number(new URL(broker.url).port) });
  expect(again.url).toBe(broker.url);
});

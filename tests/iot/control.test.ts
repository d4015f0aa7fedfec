import mqtt from 'mqtt';
import { IotDevice, IotPublisher } from 'sonic-hand/iot';
import { describe, expect, it } from 'vitest';
import { BrokerEmulator } from '../../src/emulators/broker/broker-emulator.js';
import { startMosquitto } from '../support/mosquitto.js';
import { describeWith } from '../support/needs.js';
import { collect } from '../support/streams.js';

const device = 'hand-1';
const CONTROL = 'the-project/robotic-hand/hand-1/control';

function behavesOn(start: () => Promise<{ url: string } & AsyncDisposable>) {
  it('brings a stop past sentences that are not acknowledged', async () => {
    await using broker = await start();
    await using hand = await IotDevice.connect({ url: broker.url, device });
    await using publisher = await IotPublisher.connect({ url: broker.url, device });
    const events = collect(hand.events(), 2);
    await Promise.all(Array.from({ length: 150 }, () => publisher.publishSentence('a')));
    await publisher.publish(CONTROL, { command: 'stop' }); // As other senders do it: once, at QoS 1.
    await publisher.stop({ clear: true });
    expect(await events).toEqual([
      { type: 'stop', clear: false },
      { type: 'stop', clear: true },
    ]);
  });

  it('keeps a clear for an absent device', async () => {
    await using broker = await start();
    await (await IotDevice.connect({ url: broker.url, device })).close();
    await using publisher = await IotPublisher.connect({ url: broker.url, device });
    await publisher.publishSentence('cleared');
    await publisher.stop({ clear: true });
    await publisher.publishSentence('kept');
    await using hand = await IotDevice.connect({ url: broker.url, device });
    const stopped = publisher.stop({ confirm: true });
    await collect(hand.events(), 1);
    hand.confirmStop();
    await stopped;
    expect(await collect(hand.sentences(), 1)).toMatchObject([{ sentence: 'kept' }]);
  });

  it('shows a device come and go, and sees past a late will', async () => {
    await using broker = await start();
    const hand = await IotDevice.connect({ url: broker.url, device });
    await using publisher = await IotPublisher.connect({ url: broker.url, device });
    const presence = publisher.presence();
    const { online, connectionId } = (await presence.next()).value;
    expect(online).toBe(true);

    const topic = 'the-project/robotic-hand/hand-1/presence';
    const other = await mqtt.connectAsync(broker.url, { reconnectPeriod: 0 });
    const seen: boolean[] = [];
    other.on('message', (_, body, { retain }) => retain || seen.push(JSON.parse(String(body)).online));
    await other.subscribeAsync(topic);
    await other.publishAsync(topic, '{"online":false,"connection_id":"old"}', { qos: 1, retain: true });
    await expect.poll(() => seen, { timeout: 30_000 }).toEqual([false, true]);
    await other.endAsync();

    await hand.close();
    expect((await presence.next()).value).toEqual({ online: false, connectionId });
  });
}

describe('on the broker emulator', () => behavesOn(() => BrokerEmulator.start()));
describeWith(['mosquitto'], 'on Mosquitto', () => behavesOn(startMosquitto));

it('drops a sentence that a clearing stop overtook, and keeps the next', async () => {
  await using broker = await BrokerEmulator.start();
  await using hand = await IotDevice.connect({ url: broker.url, device });
  await using publisher = await IotPublisher.connect({ url: broker.url, device });
  const [stopped, statuses] = [collect(hand.events(), 1), collect(publisher.events(), 1)];
  const topic = 'the-project/robotic-hand/hand-1';
  await publisher.publish(`${topic}/control`, { command: 'stop', clear: true, sender: 's', seq: 1 });
  await stopped;
  for (const seq of [0, 1])
    await publisher.publish(`${topic}/action`, { id: `${seq}`, sentence: 'a', sender: 's', seq });
  expect(await collect(hand.sentences(), 1)).toMatchObject([{ id: '1' }]);
  expect(await statuses).toMatchObject([{ sentenceId: '0', status: 'rejected' }]);
});

it('tells its readers of its own clear within the call, and of no plain stop', async () => {
  await using broker = await BrokerEmulator.start();
  await using publisher = await IotPublisher.connect({ url: broker.url, device });
  const events = publisher.events();
  await publisher.stop();
  const order: string[] = [];
  void events.next().then(({ value }) => order.push(value.type));
  await publisher.stop({ clear: true });
  order.push('acknowledged');
  expect(order).toEqual(['cleared', 'acknowledged']);
});

it("tells its readers of another publisher's clear", async () => {
  await using broker = await BrokerEmulator.start();
  await using hand = await IotDevice.connect({ url: broker.url, device });
  await using publisher = await IotPublisher.connect({ url: broker.url, device });
  await using other = await IotPublisher.connect({ url: broker.url, device });
  const [stopped, events] = [collect(hand.events(), 1), collect(publisher.events(), 1)];
  await other.stop({ clear: true });
  await stopped;
  hand.confirmStop();
  expect(await events).toEqual([{ type: 'cleared' }]);
});

it('obeys a stop once, however often the broker delivers it', async () => {
  await using broker = await BrokerEmulator.start({ iotCore: { duplicate: true } });
  await using hand = await IotDevice.connect({ url: broker.url, device });
  await using publisher = await IotPublisher.connect({ url: broker.url, device });
  const events = collect(hand.events(), 3);
  for (const clear of [false, false, true]) await publisher.stop({ clear });
  expect(await events).toMatchObject([{ clear: false }, { clear: false }, { clear: true }]);
});

it.each([-90, -86_400, 3600])('obeys a stop from a clock that is %i s off', async (offset) => {
  await using broker = await BrokerEmulator.start();
  await using hand = await IotDevice.connect({ url: broker.url, device });
  await using publisher = await IotPublisher.connect({ url: broker.url, device });
  const events = collect(hand.events(), 1);
  await publisher.publish(CONTROL, { command: 'stop', ts: Date.now() / 1000 + offset });
  expect(await events).toEqual([{ type: 'stop', clear: false }]);
});

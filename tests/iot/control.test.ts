import mqtt from 'mqtt';
import { IotDevice, IotPublisher } from 'sonic-hand/iot';
import { describe, expect, it } from 'vitest';
import { BrokerEmulator } from '../../src/emulators/broker/broker-emulator.js';
import { decodeStop } from '../../src/iot/stop.js';
import { startMosquitto } from '../support/mosquitto.js';
import { describeWith } from '../support/needs.js';
import { collect } from '../support/streams.js';

const device = 'hand-1';

function behavesOn(start: () => Promise<{ url: string } & AsyncDisposable>) {
  it('brings a stop past sentences that are not acknowledged', async () => {
    await using broker = await start();
    await using hand = await IotDevice.connect({ url: broker.url, device });
    await using publisher = await IotPublisher.connect({ url: broker.url, device });
    const events = collect(hand.events(), 2);
    await Promise.all(Array.from({ length: 150 }, () => publisher.publishSentence('a')));
    await publisher.stop();
    await publisher.stop({ clear: true });
    expect(await events).toEqual([
      { type: 'stop', clear: false },
      { type: 'stop', clear: true },
    ]);
  });

  it('keeps no stop for an absent device', async () => {
    await using broker = await start();
    await (await IotDevice.connect({ url: broker.url, device })).close();
    await using publisher = await IotPublisher.connect({ url: broker.url, device });
    await publisher.publishSentence('kept');
    await publisher.stop({ clear: true });
    await publisher.publishSentence('also kept');
    await using hand = await IotDevice.connect({ url: broker.url, device });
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

it('obeys a stop once, however often the broker delivers it', async () => {
  await using broker = await BrokerEmulator.start({ iotCore: { duplicate: true } });
  await using hand = await IotDevice.connect({ url: broker.url, device });
  await using publisher = await IotPublisher.connect({ url: broker.url, device });
  const events = collect(hand.events(), 3);
  for (const clear of [false, false, true]) await publisher.stop({ clear });
  expect(await events).toMatchObject([{ clear: false }, { clear: false }, { clear: true }]);
});

it('skips a stop that is over a minute old', () => {
  const stop = Buffer.from(JSON.stringify({ command: 'stop', ts: Date.now() / 1000 - 120 }));
  expect(() => decodeStop(stop)).toThrow(/was skipped/);
});

import { copyFile, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { BrokerEmulator } from 'sonic-hand/emulators';
import { IotDevice, IotPublisher } from 'sonic-hand/iot';
import { EdgeAgent } from 'sonic-hand/pipeline';
import { describe, expect, it, onTestFinished } from 'vitest';
import { deferred, scaledClock } from '../../src/core/index.js';
import { emulatedHand, lettersOnBus } from '../support/hand.js';
import { startMosquitto } from '../support/mosquitto.js';
import { describeWith } from '../support/needs.js';
import { ACTION, edgeFixture, next, outcomes, stuck, tempFolder } from './edge-fixture.js';

const own = <T extends AsyncDisposable>(part: T) => (onTestFinished(() => part[Symbol.asyncDispose]()), part);
const REFUSED = { status: 'rejected', reason: expect.stringContaining('another sentence') };

describe('an id that is used for another sentence', () => {
  it('is refused after a restart, and the first sentence keeps its outcome', async () => {
    const { start, publisher, iotOptions, bus } = await edgeFixture();
    const first = await start();
    await publisher.sign('yes', { id: '1' });
    await first.close();
    await start();
    const other = own(await IotPublisher.connect(iotOptions));
    expect(await other.sign('no', { id: '1' })).toMatchObject(REFUSED);
    expect(await other.sign('yes', { id: '1' })).toEqual({
      sentenceId: '1',
      status: 'done',
      signed: 'YES',
      skipped: [],
    });
    expect(lettersOnBus(bus)).toBe('YES');
  });

  it('is refused while the first is signed, and each publisher hears only its own outcome', async () => {
    const { start, publisher, iotOptions } = await edgeFixture();
    const go = deferred();
    const { events } = await start({
      perform: ({ sentence }, spell) => go.promise.then(() => spell(sentence)),
    });
    const heard = publisher.events();
    const first = publisher.sign('yes', { id: '1' });
    await next(events, 'signing');
    const other = own(await IotPublisher.connect(iotOptions));
    expect(await other.sign('no', { id: '1', timeoutMs: 10_000 })).toMatchObject(REFUSED);
    go.resolve();
    expect(await first).toMatchObject({ status: 'done', signed: 'YES' });
    expect(await next(heard, 'status')).toMatchObject([{ status: 'done' }]);
  });

  it('is refused by a publisher that still awaits the first', async () => {
    const { start, publisher } = await edgeFixture();
    const first = publisher.sign('yes', { id: '1' });
    const second = publisher.sign('no', { id: '1', timeoutMs: 1 });
    await expect(second).rejects.toMatchObject({ code: 'invalid_argument' });
    await start();
    expect(await first).toMatchObject({ signed: 'YES' });
  });
});

it('carries on from a journal of version 2, as its release wrote it', async () => {
  const { stateDir, start, publisher, bus } = await edgeFixture();
  const path = join(stateDir, 'journal.jsonl');
  await copyFile('tests/pipeline/fixtures/journal-version-2.jsonl.txt', path);
  expect(await outcomes((await start()).events, 2)).toEqual(['begun done', 'waiting done']);
  expect(await publisher.sign('yes', { id: 'signed' })).toMatchObject({ status: 'done', signed: 'YES' });
  expect(await publisher.sign('other', { id: 'waiting' })).toMatchObject(REFUSED);
  expect(lettersOnBus(bus)).toBe('BCCAFE');
  expect(await readFile(path, 'utf8')).toContain('"version":3');
});

describeWith(['mosquitto'], "another publisher's clear, which a restart of Mosquitto loses", () => {
  async function start() {
    const broker = own(await startMosquitto());
    const options = { url: broker.url, device: 'hand-1', connectTimeoutMs: 60_000 };
    const publisher = own(await IotPublisher.connect({ ...options, clock: scaledClock(2) }));
    const { bus, open } = emulatedHand();
    const stateDir = await tempFolder();
    async function startAgent(more = {}) {
      const device = own(await IotDevice.connect(options));
      const edge = own(await EdgeAgent.start({ device, hand: open, stateDir, ...more }));
      return { events: edge.events(), close: () => edge.close().then(() => device.close()) };
    }
    /** `send` clears the queue from a publisher that then leaves. */
    async function loseClear(send: (other: IotPublisher) => Promise<void>) {
      const other = await IotPublisher.connect(options);
      await send(other);
      await other.close();
      await publisher.publish('other/topic', 1);
      const heard = publisher.events();
      await broker.restart();
      await next(heard, 'online');
    }
    return { publisher, bus, startAgent, loseClear };
  }
  const clear = (other: IotPublisher) => other.stop({ clear: true });
  const bareClear = (other: IotPublisher) =>
    other.publish(ACTION.replace('action', 'control'), { command: 'stop', clear: true });

  it.each([
    ['with an id', clear],
    ['without an id', bareClear],
  ])('%s still rejects an awaited sentence, and spares a later one', async (_, send) => {
    const { publisher, bus, startAgent, loseClear } = await start();
    await (await startAgent()).close();
    const cleared = publisher.sign('ab');
    await loseClear(send);
    const later = publisher.sign('c');
    await startAgent();
    expect(await cleared).toMatchObject({ status: 'rejected' });
    expect(await later).toMatchObject({ status: 'done' });
    expect(lettersOnBus(bus)).toBe('C');
  });

  it('rejects a sentence whose outcome is asked for only afterwards', async () => {
    const { publisher, startAgent, loseClear } = await start();
    const presence = publisher.presence();
    await (await startAgent()).close();
    for await (const { online } of presence) if (!online) break;
    const { id } = await publisher.publishSentence('ab');
    await loseClear(clear);
    await startAgent();
    expect(await publisher.outcome(id)).toMatchObject({ status: 'rejected' });
  });

  it("ends an awaited sentence that is in the device's journal", async () => {
    const { publisher, startAgent, loseClear } = await start();
    const first = await startAgent({ perform: stuck });
    const cleared = publisher.sign('ab', { timeoutMs: 40_000 });
    await next(first.events, 'signing');
    await first.close();
    await loseClear(clear);
    await startAgent({ perform: stuck });
    expect(await cleared).toMatchObject({ status: 'failed' });
  });
});

it("tells of another publisher's clear once, though it hears both the request and the answer", async () => {
  const { start, publisher, iotOptions } = await edgeFixture();
  await start();
  const other = own(await IotPublisher.connect(iotOptions));
  await publisher.sign('a');
  const heard = publisher.events();
  await other.stop({ clear: true, confirm: true });
  await publisher.sign('a');
  expect((await heard.next()).value.type).toBe('cleared');
  expect((await heard.next()).value.type).toBe('state');
});

it("works under an IoT policy that hides other publishers' stops", async () => {
  const subscribe = ['*/state', '*/status', '*/presence'];
  const policy = { connect: ['*'], publish: ['*'], subscribe, receive: subscribe };
  const broker = own(await BrokerEmulator.start({ iotCore: { policy } }));
  const publisher = own(await IotPublisher.connect({ url: broker.url, device: 'hand-1' }));
  await publisher.sign('a', { timeoutMs: 1 }).catch(() => {});
  await publisher.publishSentence('b');
  await publisher.sign('c', { timeoutMs: 1 }).catch(() => {});
  await publisher.publishSentence('d');
  expect(broker.refusals.filter((refusal) => refusal.includes('forbids'))).toHaveLength(1);
});

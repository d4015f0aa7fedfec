import { once } from 'node:events';
import { get } from 'node:http';
import { BrokerEmulator } from 'sonic-hand/emulators';
import { IotDevice, IotPublisher } from 'sonic-hand/iot';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { refusalOf } from '../../src/studio/guard.js';
import { runCli } from '../support/cli.js';
import { openTab, runStudio } from './support.js';

/** The status of a plain request and of a WebSocket's handshake. */
async function statuses(url: URL, headers: Record<string, string> = {}, query = '') {
  const [response] = await once(get(`http://127.0.0.1:${url.port}/${query}`, { headers }), 'response');
  const socket = new WebSocket(`ws://127.0.0.1:${url.port}/ws${query}`, { headers });
  const handshake = await once(socket, 'open').then(
    () => (socket.close(), 101),
    (error) => Number(/\d+$/.exec(error.message)),
  );
  return [response.resume().statusCode, handshake];
}

describe('access to the studio', () => {
  it("refuses another site's Origin or Host", async () => {
    const { url } = await runStudio();
    expect(url.hostname).toBe('127.0.0.1');
    expect(await statuses(url, { origin: url.origin })).toEqual([200, 101]);
    for (const origin of ['https://example.test', 'null', 'http://127.0.0.1:1']) {
      expect(await statuses(url, { origin })).toEqual([403, 403]);
    }
    for (const name of ['example.test', '127.0.0.1.example.test']) {
      const host = `${name}:${url.port}`;
      expect(await statuses(url, { host, origin: `http://${host}` })).toEqual([403, 403]);
    }
  });

  it('makes a token beyond loopback, needs it, and prints it once', async () => {
    const { url, stop } = await runStudio(['--host', '0.0.0.0']);
    expect(await statuses(url)).toEqual([401, 401]);
    expect(await statuses(url, {}, '?token=wrong')).toEqual([401, 401]);
    expect(await statuses(url, {}, url.search)).toEqual([200, 101]);
    const { stdout, stderr } = await stop();
    expect(`${stdout}${stderr}`.split(url.searchParams.get('token')!)).toHaveLength(2);
  });

  it('answers a target or a header that is no URL, and goes on', async () => {
    const { url } = await runStudio(['--token', 'sixteen-characters']);
    expect(await statuses(url, {}, '?token=%E0%A4%')).toEqual([401, 401]);
    expect(await statuses(url, { host: '[' }, url.search)).toEqual([403, 403]);
    const [response] = await once(get(url, { path: `//[${url.search}` }), 'response');
    expect(response.resume().statusCode).toBe(404);
    expect(await statuses(url, {}, url.search)).toEqual([200, 101]);
  });

  it('goes by a network address only when it listens beyond loopback', () => {
    const request: any = { url: '/', headers: { host: '192.0.2.7:7446' } };
    expect(refusalOf(request, { host: '0.0.0.0' })).toBeUndefined();
    expect(refusalOf(request, { host: '127.0.0.1' })?.status).toBe(403);
  });

  it('names a short token and a port that is taken', async () => {
    expect(await runCli(['studio', '--token', 'short'])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/16 characters/),
    });
    const { status, stderr } = await runCli(['studio', '--port', (await runStudio()).url.port]);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/is in use/)]);
  });
});

describe("the studio's pipeline", () => {
  it('signs a burst of texts in order for every tab, with no speech engine', async () => {
    const { url } = await runStudio(['--fast']);
    const [first, second] = [await openTab(url), await openTab(url)];
    const texts = ['a', 'a', 'Hi there', 'b'.repeat(100).padEnd(2000, '.'), 'c'];
    for (const text of texts) first.send({ type: 'text', text });
    const state = await second.until(
      (s) => s.sentences[4]?.status === 'done' && s.speech.status === 'failed',
    );
    expect(state.sentences.map(({ signed }) => signed)).toEqual(['A', 'A', 'HI THERE', 'B'.repeat(100), 'C']);
    expect(Object.values(state.timings)).toEqual(Array(3).fill(expect.any(Number)));
  });

  it('bounds what waits, stops all of it, and goes on', async () => {
    const tab = await openTab((await runStudio()).url);
    for (let sent = 0; sent < 40; sent++) tab.send({ type: 'text', text: 'x'.repeat(500) });
    await tab.until(({ shown }) => shown && tab.refusals[0]);
    expect(tab.refusals[0]).toMatch(/32 sentences are waiting/);
    tab.send({ type: 'stop' });
    const { sentences } = await tab.until(({ pending }) => pending === 0);
    expect(new Set(sentences.map(({ status }) => status))).toEqual(new Set(['stopped']));
    tab.send({ type: 'text', text: 'ok' });
    await tab.until((state) => state.sentences.at(-1)?.signed === 'OK');
  });

  it('signs a text that follows a stop at once', async () => {
    const tab = await openTab((await runStudio(['--fast'])).url);
    await tab.until(({ ready }) => ready);
    for (const message of [{ type: 'stop' }, { type: 'text', text: 'up' }]) tab.send(message);
    const { sentences } = await tab.until((state) => state.sentences[0]?.note);
    expect(sentences).toMatchObject([{ signed: 'UP', note: 'Signed' }]);
  });

  it('refuses bad messages, and drops only the tab that sends an oversized one', async () => {
    const { url } = await runStudio(['--fast']);
    const [tab, other] = [await openTab(url), await openTab(url)];
    other.socket.send(Buffer.alloc(70_000));
    expect((await once(other.socket, 'close'))[0]).toBe(1009);
    tab.socket.send('{');
    tab.send({ type: 'audio-start', kind: 'recording' });
    for (const text of [7, ' ', 'x'.repeat(2001), 'ok']) tab.send({ type: 'text', text });
    await tab.until(({ sentences }) => sentences[0]?.signed === 'OK');
    expect(tab.refusals).toHaveLength(5);
  });

  it('shows a missing hand as disconnected, with the reason', async () => {
    const tab = await openTab((await runStudio(['--serial-port', `${import.meta.dirname}/no-port`])).url);
    const { parts } = await tab.until((state) => state.parts.hand.problem);
    expect(parts.hand.problem).toContain('no-port');
    expect(parts.broker.problem).toBeUndefined();
  });

  it('shows a lost broker, and signs again once it is back', async () => {
    const broker = await BrokerEmulator.start();
    const tab = await openTab((await runStudio(['--fast', '--broker', broker.url])).url);
    await tab.until(({ ready }) => ready);
    const port = Number(new URL(broker.url).port);
    await broker.close();
    await tab.until(({ parts }) => parts.broker.problem);
    const again = await BrokerEmulator.start({ port });
    onTestFinished(() => again.close());
    await tab.until(({ parts }) => !parts.broker.problem);
    // The new broker knows no subscriptions, and the hand's agent reconnects in its own time.
    await using watcher = await IotPublisher.connect({ url: again.url, device: 'hand-1' });
    for await (const { online } of watcher.presence()) if (online) break;
    tab.send({ type: 'text', text: 'back' });
    expect((await tab.until(({ sentences }) => sentences[0]?.status === 'done')).sentences[0]!.signed).toBe(
      'BACK',
    );
  });

  it("keeps a remote hand's video only if its address is http(s)", async () => {
    await using broker = await BrokerEmulator.start();
    await using device = await IotDevice.connect({ url: broker.url, device: 'hand-1' });
    const tab = await openTab((await runStudio(['--remote', '--broker', broker.url])).url);
    await tab.until(({ ready }) => ready);
    tab.send({ type: 'text', text: 'a' });
    const sentenceId = (await tab.until(({ sentences }) => sentences[0])).sentences[0]!.id;
    const fingers = { index: [0, 0], middle: [0, 0], ring: [0, 0], thumb: [0, 0] } as const;
    for (const videoUrl of ['http://127.0.0.1/a.mp4', 'javascript:alert(1)', 'file:///a.mp4', undefined]) {
      await device.publishState({ letter: 'A', fingers, sentenceId, videoUrl });
    }
    expect((await tab.until(({ shown }) => shown)).video).toBe('http://127.0.0.1/a.mp4');
  });
});

import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { connect, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import type { Page } from 'playwright-core';
import type { ScriptStep } from 'sonic-hand/emulators';
import { IotPublisher } from 'sonic-hand/iot';
import { expect, onTestFinished, test } from 'vitest';
import { createWebSocketStream, WebSocketServer } from 'ws';
import { DEVICE, startCloud } from '../../examples/web-app/local/cloud.js';
import { withSpaces } from '../../examples/web-app/page/words.js';
import type { Settings } from '../../examples/web-app/settings.js';
import { repeating } from '../studio/microphone.js';
import { tempFolder } from '../studio/support.js';
import { freePort } from '../support/mosquitto.js';
import { describeWith, program } from '../support/needs.js';
import { collect } from '../support/streams.js';
import { startNode } from './run.js';
import { press, say, signIn, SLOW_MS, textOf } from './web-app-page.js';

async function kill(child: ChildProcess) {
  child.kill('SIGKILL');
  await once(child, 'close');
}

async function startBroker(port: number) {
  const child = spawn(program('mosquitto')!, ['-p', `${port}`], { stdio: ['ignore', 'ignore', 'pipe'] });
  onTestFinished(() => void child.kill());
  let log = '';
  child.stderr.on('data', (text) => (log += text));
  while (!log.includes(' running')) await once(child.stderr, 'data');
  return child;
}

/** A WebSocket address for a broker's port, since not every Mosquitto is built with one. */
async function bridgeTo(port: number) {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 }).on('connection', (socket) => {
    const [page, broker] = [createWebSocketStream(socket), connect(port, '127.0.0.1')];
    pipeline(page, broker, page, () => {});
    broker.on('close', () => socket.terminate());
  });
  onTestFinished(() => server.close());
  await once(server, 'listening');
  return `ws://127.0.0.1:${(server.address() as AddressInfo).port}/mqtt`;
}

/** To look at the page, set SONIC_HAND_TEST_SCREENSHOTS to a folder. */
async function screenshot(page: Page, name: string) {
  const folder = process.env.SONIC_HAND_TEST_SCREENSHOTS;
  if (folder) await page.screenshot({ path: join(folder, `${name}.png`) });
}

test.each([
  ['HELLOWORLDNICETOM', ['Nice to meet you.', 'Hello, world.'], 'HELLO WORLD NICE TO M'],
  ['LLOWORLDN', ['Nice to meet you.', 'Hello, world.'], 'LLO WORLD N'],
  ['HELHELLOYOU', ['Hello, you'], 'HEL HELLO YOU'],
  ['HIIAMZOE', ['I am Zoë', 'Hi'], 'HI I AM ZOE'],
  ['ITS35METRES', ["It's 35 metres"], 'ITS 35 METRES'],
  ['BANANAS', ['Buy a pear'], 'BANANAS'],
  ['', ['?'], ''],
])('the web app spaces the letters %j by the sentences %j', (letters, sentences, spaced) => {
  expect(withSpaces(letters, sentences)).toBe(spaced);
});

describeWith(['chromium', 'mosquitto'], 'the web app', () => {
  test('tells the truth while the edge agent and the broker are killed', { timeout: SLOW_MS }, async () => {
    const port = await freePort();
    const url = `mqtt://127.0.0.1:${port}`;
    const edge = ['dist/cli.js', 'edge', '--broker', url, '--state-dir', tempFolder(), '--letter-ms', '500'];
    let broker = await startBroker(port);
    await using watcher = await IotPublisher.connect({ url, device: DEVICE });
    const nextLetter = () => collect(watcher.states(), 1);
    const steps: ScriptStep[] = [];
    const script = () => steps.shift() ?? { user: '', assistant: 'OK.', audioMs: 50 };
    await using cloud = await startCloud({ script }, { url, wsUrl: await bridgeTo(port) });
    const { page, errors } = await signIn(cloud.url, await repeating('assets/hello.wav'));
    const outcome = (text: string) => textOf(page, `li:has(.text:text-is("${text}")) .outcome`);
    const hand = () => textOf(page, '#presence');
    await hand().toBe('The hand has not been seen yet');

    steps.push(say('Hi, you two'));
    await press(page, 'Start speaking');
    await outcome('Hi, you two').toBe('Waiting. The hand has not been seen yet');
    let agent = startNode(edge).child;
    await outcome('Hi, you two').toBe('Signed');
    await textOf(page, '#letters').toBe('HI YOU TWO');
    await hand().toBe('Online');

    await press(page, 'Stop the hand');
    await hand().toBe('The hand has stopped');
    steps.push(say('Tea for three'));
    await nextLetter();
    agent.kill('SIGSTOP'); // The sentence must not end while a slow page is read.
    await outcome('Tea for three').toBe('Signing');
    await hand().toBe('Signing');
    await screenshot(page, 'signing');

    await kill(agent);
    await hand().toBe('The hand is offline');
    await outcome('Tea for three').toBe('Waiting. The hand is offline');
    await screenshot(page, 'agent-killed');
    agent = startNode(edge).child;

    await nextLetter();
    await kill(broker);
    await hand().toBe('No link to the broker. Reconnecting');
    await outcome('Tea for three').toMatch(/^Not known/);
    await screenshot(page, 'broker-killed');
    broker = await startBroker(port);
    await outcome('Tea for three').toBe('Signed');
    await hand().toBe('Online');

    await kill(agent);
    steps.push(say('Bye now'));
    await outcome('Bye now').toBe('Waiting. The hand is offline');
    await page.reload();
    await outcome('Hi, you two').toBe('Signed');
    await outcome('Bye now').toMatch(/^Not known. The page was reloaded/);
    await hand().toBe('The hand is offline');
    startNode(edge);
    await outcome('Bye now').toBe('Signed');
    await screenshot(page, 'reloaded');

    await kill(broker);
    await press(page, 'Stop the hand');
    await textOf(page, '#problem').toMatch(/did not confirm the stop .* may still be moving/);
    await screenshot(page, 'stop-failed');
    expect(errors).toEqual([]);
  });

  test('says which service failed, and what to do', { timeout: SLOW_MS }, async () => {
    await using cloud = await startCloud({});
    const settings = (await (await fetch(`${cloud.url}/settings.json`)).json()) as Settings;
    const { page, errors } = await signIn(cloud.url, await repeating('assets/hello.wav'));
    const reloadWithout = async (url: string) => {
      await page.unrouteAll();
      await page.route(
        ({ href }) => href.startsWith(url),
        (route) => route.abort(),
      );
      await page.reload();
    };

    await page.routeWebSocket(
      ({ host }) => host === new URL(settings.bedrockUrl).host,
      (socket) => socket.close(),
    );
    await page.reload();
    await press(page, 'Start speaking');
    await textOf(page, '#problem').toMatch(/^Nova Sonic could not be reached .* try again\.$/);
    await reloadWithout(settings.lambdaUrl);
    await textOf(page, '#problem').toMatch(/^Lambda could not be reached .* reload the page\.$/);
    await textOf(page, '#presence').toBe('Not connected. Reload the page');
    await reloadWithout(settings.identityUrl);
    await textOf(page, '#problem').toMatch(/^Cognito gave no AWS credentials .* reload the page\.$/);
    await reloadWithout(`${cloud.url}/settings.json`);
    await textOf(page, '#problem').toMatch(/^The site's settings did not load .* reload the page\.$/);
    expect(errors).toEqual([]);
  });

  test('says how to allow a denied microphone, and opens no stream', { timeout: SLOW_MS }, async () => {
    await using cloud = await startCloud({});
    const args = ['--use-fake-device-for-media-stream', '--deny-permission-prompts'];
    const { page } = await signIn(cloud.url, { args });
    await textOf(page, '#presence').toBe('The hand has not been seen yet');
    const sockets: string[] = [];
    page.on('websocket', (socket) => sockets.push(socket.url()));

    await press(page, 'Start speaking');
    await textOf(page, '#problem').toMatch(/denied\. Allow it in the browser's settings/);
    expect(sockets).toEqual([]);
  });
});

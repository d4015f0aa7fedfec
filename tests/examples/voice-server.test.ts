import { expect, test } from 'vitest';
import { repeating } from '../studio/microphone.js';
import { openPage } from '../support/browser.js';
import { describeWith } from '../support/needs.js';
import { startNode } from './run.js';

async function startExample(port = '0') {
  const server = startNode(['--import', 'tsx', 'examples/voice-server/server.ts'], { HOST: '', PORT: port });
  let url = '';
  await server.until((output) => (url = /http\S+\//.exec(output)?.[0] ?? ''));
  return { ...server, url };
}

/** Runs in the page. It taps whatever is connected to an output, so that `loud()` says what would be heard. */
const TAP = `
  const taps = [];
  const { connect } = AudioNode.prototype;
  AudioNode.prototype.connect = function (target, ...rest) {
    if (target instanceof AudioDestinationNode) taps.push(connect.call(this, new AnalyserNode(this.context)));
    return connect.call(this, target, ...rest);
  };
  window.loud = () => taps.some((tap) => {
    const samples = new Float32Array(tap.fftSize);
    tap.getFloatTimeDomainData(samples);
    return samples.some((sample) => sample > 0.05);
  });
`;

describeWith(['chromium'], 'the voice server example', () => {
  test('answers speech, from a page with no AWS SDK in it', async () => {
    const { url } = await startExample();
    const { page, errors } = await openPage(await repeating('assets/hello.wav'));
    await page.goto(url);
    await page.getByRole('button', { name: 'Call' }).click();
    await page.getByText('You: (a sound)').first().waitFor();
    await page.getByText('Agent: Type').first().waitFor();
    expect([errors, await page.getByRole('alert').textContent()]).toEqual([[], '']);
    expect(
      /@aws-sdk|@smithy|amazonaws/.exec(await (await fetch(`${url}page.js`)).text())?.[0],
    ).toBeUndefined();
  }, 180_000);

  test('a barge-in silences the player, markup stays text, and a restarted server takes a new call', async () => {
    const server = await startExample();
    const { page, errors } = await openPage();
    await page.addInitScript(TAP);
    await page.goto(server.url);
    const say = async (text: string) => {
      await page.getByLabel('Message').fill(text);
      await page.getByRole('button', { name: 'Send' }).click();
    };
    await page.getByRole('button', { name: 'Call' }).click();
    await say('tell a story');
    await page.waitForFunction('loud()');
    await say('note <b>milk</b>');
    await page.getByText('Agent: (interrupted)').waitFor();
    await page.getByText('take_note: {"notes":["<b>milk</b>"]}').waitFor();
    // The story would outlast this wait.
    await page.waitForFunction('!loud()');

    server.child.kill('SIGTERM');
    await page.getByRole('alert').getByText('shutting down').waitFor();
    expect((await server.result).status).toBe(0);
    await startExample(new URL(server.url).port);
    await page.getByRole('button', { name: 'Call' }).click();
    await say('note eggs');
    await page.getByText('take_note: {"notes":["eggs"]}').waitFor();
    expect(errors).toEqual([]);
  }, 180_000);
});

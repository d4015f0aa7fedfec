import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { BedrockEmulator } from 'sonic-hand/emulators';
import { ASL_ALPHABET } from 'sonic-hand/hand';
import { expect, it } from 'vitest';
import { envFor } from '../examples/run.js';
import { data, describeWith } from '../support/needs.js';
import { repeating } from './microphone.js';
import { runStudio, tempFolder } from './support.js';
import { drop, log, signed, status, visit } from './visit.js';

const SLOW = { timeout: 300_000 };
const HELLO = join(import.meta.dirname, '../../assets/hello.wav');

const toggleMicrophone = (page: Page) => page.getByRole('button', { name: 'Microphone' }).click();

function convert(input: string, name: string, ...flags: string[]) {
  const output = join(tempFolder(), name);
  execFileSync('ffmpeg', ['-v', 'error', '-i', data('speech', input), ...flags, output]);
  return output;
}

describeWith(['chromium', 'speech engine', 'outside data', 'ffmpeg'], 'the studio page, with speech', () => {
  it('signs what the microphone hears, and the hand takes the pose of each letter', SLOW, async () => {
    const { url } = await runStudio([], { speech: true });
    const { page, errors } = await visit(url, await repeating(data('speech', 'ten-of-clubs.wav')));
    // Recorded in the page, since a slow machine may draw no frame of a short-lived pose.
    const seen = await page.evaluateHandle(() => {
      const seen = { poses: [] as unknown[], level: 0 };
      const [hand, meter] = [document.querySelector<any>('amazing-hand'), document.querySelector('meter')!];
      new MutationObserver(() => seen.poses.push(hand.pose)).observe(hand, { attributeFilter: ['letter'] });
      new MutationObserver(() => (seen.level = Math.max(seen.level, meter.value))).observe(meter, {
        attributes: true,
      });
      return seen;
    });
    await toggleMicrophone(page);
    await log(page)
      .locator('p', { hasText: /^TEN OF CLUBS$/ })
      .first()
      .waitFor();
    await page.keyboard.press('Escape');
    await status(page, 'Ready');
    const { poses, level, letters } = await seen.evaluate((seen) => ({
      ...seen,
      letters: document.querySelector('#letters')!.textContent.replaceAll(' ', ''),
    }));
    expect(poses).toEqual([...letters].map((letter) => ASL_ALPHABET[letter]!.keyframes.at(-1)));
    expect(level).toBeGreaterThan(0.1);
    expect(errors).toEqual([]);
  });

  it('signs a dropped MP3, and names a chosen file that is not audio', SLOW, async () => {
    const { page, errors } = await visit((await runStudio(['--fast'], { speech: true })).url);
    const choosing = page.waitForEvent('filechooser');
    await page.locator('#choose:enabled').press('Enter');
    await (await choosing).setFiles({ name: '<b>.wav', mimeType: 'audio/wav', buffer: Buffer.from('notes') });
    await page.getByRole('alert').getByText('no audio in <b>.wav').waitFor();

    const mp3 = convert('go-forward.wav', 'speech.mp3', '-ac', '2', '-ar', '44100');
    await drop(page, 'speech.mp3', readFileSync(mp3));
    await signed(page, /^GO FORWARD/);
    expect(errors).toEqual([]);
  });
});

describeWith(['chromium'], 'the studio page, with --bedrock', () => {
  it('shows spoken markup as text', SLOW, async () => {
    const sentence = '<img src=x> <i>i';
    const step = { user: sentence, tools: [{ name: 'send_text', input: { sentence } }] };
    await using bedrock = await BedrockEmulator.start({ script: () => step });
    const { url } = await runStudio(['--fast', '--bedrock'], { env: envFor(bedrock) });
    const { page, errors } = await visit(url, await repeating(HELLO));
    await toggleMicrophone(page);
    await signed(page, 'IMG SRCX II');
    expect(await page.locator('#transcript bdi').first().textContent()).toBe(sentence);
    expect(await page.locator('main img, main i').count()).toBe(0);
    expect(errors).toEqual([]);
  });

  it(
    'says when the microphone is opening and while it is silent, and takes no recording meanwhile',
    SLOW,
    async () => {
      await using bedrock = await BedrockEmulator.start({ manual: true });
      const { page, errors } = await visit((await runStudio(['--bedrock'], { env: envFor(bedrock) })).url);
      // A muted microphone, which opens when the test allows it.
      await page.evaluate(`navigator.mediaDevices.getUserMedia = () => new Promise((resolve) => {
      const context = new AudioContext();
      const [tone, volume] = [new OscillatorNode(context), new GainNode(context, { gain: 0 })];
      const { stream } = tone.connect(volume).connect(context.createMediaStreamDestination());
      tone.start();
      Object.assign(window, { allow: () => resolve(stream), unmute: () => (volume.gain.value = 0.5) });
    }), undefined`);
      await toggleMicrophone(page);
      await page.getByText('Opening the microphone').waitFor();
      await page.evaluate('allow()');
      await page.getByText('Each sentence is signed when you pause').waitFor();
      await page.getByRole('alert').getByText('only silence').waitFor();
      await page.evaluate('unmute()');
      await page.getByText('only silence').waitFor({ state: 'detached' });

      await drop(page, 'speech.wav', Buffer.from('unread'));
      await page.getByRole('alert').getByText('Turn the microphone off').waitFor();
      expect([await page.locator('#mic').getAttribute('aria-pressed'), errors]).toEqual(['true', []]);
    },
  );

  it('names a second dropped file, which it does not use', SLOW, async () => {
    await using bedrock = await BedrockEmulator.start({ manual: true });
    const { page } = await visit((await runStudio(['--bedrock'], { env: envFor(bedrock) })).url);
    await page.locator('#choose:enabled').waitFor();
    // The first file is still being decoded when the second comes.
    await page.evaluate('OfflineAudioContext.prototype.decodeAudioData = () => new Promise(() => {}), 0');
    await drop(page, 'first.wav', readFileSync(HELLO));
    await drop(page, 'second.wav', readFileSync(HELLO));
    expect(await page.getByRole('alert').textContent()).toMatch(/Not used: second\.wav$/);
  });

  it('says so when there is no microphone', SLOW, async () => {
    await using bedrock = await BedrockEmulator.start();
    const { page } = await visit((await runStudio(['--bedrock'], { env: envFor(bedrock) })).url);
    await toggleMicrophone(page);
    await page
      .getByRole('alert')
      .getByText(/microphone/i)
      .waitFor();
    expect(await page.locator('#mic').getAttribute('aria-pressed')).toBe('false');
  });
});

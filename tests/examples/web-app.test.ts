import { GetObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import type { Page } from 'playwright-core';
import { ASL_ALPHABET, FINGERS } from 'sonic-hand/hand';
import { IotDevice } from 'sonic-hand/iot';
import { videoRecorder } from 'sonic-hand/pipeline';
import { expect, test } from 'vitest';
import { DEVICE, startCloud } from '../../examples/web-app/local/cloud.js';
import { repeating } from '../studio/microphone.js';
import { describeWith } from '../support/needs.js';
import { startNode } from './run.js';
import { PATIENTLY, press, say, signIn, SLOW_MS, textOf } from './web-app-page.js';

const fingers = { index: [0, 0], middle: [0, 0], ring: [0, 0], thumb: [0, 0] } as const;

const videoWidth = (page: Page) =>
  expect.poll(() => page.locator('video').evaluate((video: any) => video.videoWidth), PATIENTLY);

describeWith(['chromium', 'speech engine', 'ffmpeg'], "the web app's command", () => {
  test(
    'takes speech to the hand, and shows its letters, pose, times and video',
    { timeout: SLOW_MS },
    async () => {
      const server = startNode(['--import', 'tsx', 'examples/web-app/serve.ts']);
      let url = '';
      await server.until((output) => (url = /Open (\S+)/.exec(output)?.[1] ?? ''));
      const { page, errors } = await signIn(url, await repeating('assets/hello.wav'));
      expect(page.url()).toBe(url);

      await press(page, 'Start speaking');
      await textOf(page, '#sentences').toMatch(/hello|meet you/i);
      await press(page, 'Finish speaking');
      await page.getByRole('button', { name: 'Start speaking' }).waitFor();
      await textOf(page, '#sentences .outcome').toBe('Signed');
      await textOf(page, '.times').toMatch(/^Speech to tool call: \d+\sms\. Tool call to publish: \d+\sms/);
      await videoWidth(page).toBe(320);
      // What the recogniser hears varies with the browser's audio, so the letters are checked against the page's sentence.
      const heard = (await page.locator('.text').first().textContent())!
        .toUpperCase()
        .replace(/[^A-Z ]/g, '');
      await textOf(page, '#letters').toMatch(new RegExp(`${heard.slice(-20).trim()}$`));

      const pose = await page.locator('amazing-hand').evaluate((hand: any) => hand.pose);
      const signed = ASL_ALPHABET[heard.at(-1) as 'A'].keyframes.at(-1)!;
      for (const finger of FINGERS) {
        expect(Math.abs(pose[finger].flex - signed[finger].flex)).toBeLessThan(1);
        expect(Math.abs(pose[finger].side - signed[finger].side)).toBeLessThan(1);
      }
      await press(page, 'Stop the hand');
      await textOf(page, '#presence').toBe('The hand has stopped');
      expect([errors, await page.getByRole('alert').allTextContents()]).toEqual([[], ['']]);

      await page.setViewportSize({ width: 320, height: 640 });
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(320);
      await press(page, 'Sign out');
      await page.getByRole('button', { name: 'Sign in' }).waitFor();
      expect(await page.evaluate('sessionStorage.length')).toBe(0);
    },
  );
});

describeWith(['chromium', 'ffmpeg'], 'the web app', () => {
  test('gives each sentence the outcome that the hand reports', { timeout: SLOW_MS }, async () => {
    const steps = [
      say('<b>one</b>'),
      say('two'),
      say('Привет'),
      say('Tea & cake.'),
      { user: 'lost words', assistant: 'OK.', audioMs: 50 },
    ];
    await using cloud = await startCloud({ script: () => steps.shift() ?? say('more') });
    await using hand = await IotDevice.connect({ url: cloud.broker.url, device: DEVICE });
    const [sentences, events] = [hand.sentences(), hand.events()];
    const { page, errors } = await signIn(cloud.url, await repeating('assets/hello.wav'));
    const outcome = (text: string) => textOf(page, `li:has(.text:text-is("${text}")) .outcome`);
    const idOf = async (text: string): Promise<string> => {
      const { value } = await sentences.next();
      return value.sentence === text ? value.id : idOf(text);
    };
    await textOf(page, '#presence').toBe('Online');
    await press(page, 'Start speaking');

    await outcome('<b>one</b>').toBe('Sent. Waiting for the hand');
    const first = await idOf('<b>one</b>');
    await hand.publishStatus({ sentenceId: '"] other', status: 'done' });
    await hand.publishStatus({ sentenceId: first, status: 'failed', reason: 'A servo stalled.' });
    await outcome('<b>one</b>').toBe('Stopped partway. A servo stalled.');
    await hand.publishStatus({ sentenceId: await idOf('two'), status: 'rejected', reason: 'Too old.' });
    await outcome('two').toBe('Not signed. Too old.');
    await hand.publishStatus({
      sentenceId: await idOf('Привет'),
      status: 'done',
      signed: '',
      skipped: ['П'],
    });
    await outcome('Привет').toMatch(/^Not signed/);
    await hand.publishStatus({
      sentenceId: await idOf('Tea & cake.'),
      status: 'done',
      signed: 'TEACAKE',
      skipped: ['&', '.'],
    });
    await outcome('Tea & cake.').toBe('Signed, without &');
    await outcome('lost words').toMatch(/^Not sent/);
    await press(page, 'Finish speaking');
    await textOf(page, '#problem').toMatch(/^Some of your words were not sent/);

    await press(page, 'Stop the hand');
    let event = await events.next();
    while (event.value.type !== 'stop') event = await events.next();
    expect(event.value).toMatchObject({ clear: true });
    expect([errors, cloud.broker.refusals]).toEqual([[], []]);
  });

  test(
    'renews an expired sign-in and video link, and says what it cannot do',
    { timeout: SLOW_MS },
    async () => {
      await using cloud = await startCloud({});
      const { s3, appsync } = cloud;
      await using hand = await IotDevice.connect({ url: cloud.broker.url, device: DEVICE });
      await using camera = await videoRecorder({ camera: 'lavfi:testsrc', ...s3.options });
      await camera.record('a').finish();
      const expired = (Key: string) =>
        getSignedUrl(new S3Client(s3.options), new GetObjectCommand({ Bucket: s3.options.bucket, Key }), {
          signingDate: new Date(Date.now() - 7_200_000),
        });
      const videoUrl = await expired([...s3.objects.keys()][0]!);
      expect((await fetch(videoUrl)).status).toBe(403);
      await hand.publishState({ fingers, letter: 'A' });
      await hand.publishState({ fingers, letter: 'A', videoUrl });

      const { page, errors } = await signIn(cloud.url);
      await videoWidth(page).toBe(320);
      await textOf(page, '#letters').toBe('A');

      appsync.tokens.clear();
      await page.evaluate(() => {
        const key = sessionStorage.key(0)!;
        sessionStorage[key] = JSON.stringify({ ...JSON.parse(sessionStorage[key]), expires_at: 1 });
      });
      appsync.dropConnections();
      await hand.publishState({ fingers, letter: 'B' });
      await textOf(page, '#letters').toBe('AB');

      await hand.publishState({ fingers, letter: 'B', videoUrl: await expired('videos/deleted.mp4') });
      await textOf(page, '#video-note').toMatch(/may have been deleted/);
      await hand.publishState({ fingers, letter: 'B', videoUrl: await expired('other/a.mp4') });
      await textOf(page, '#video-note').toMatch(/not to an MP4 file under videos\//);

      // This browser has no microphone.
      await press(page, 'Start speaking');
      await textOf(page, '#problem').toMatch(/microphone/i);
      await page.getByRole('button', { name: 'Start speaking', disabled: false }).waitFor();
      expect(errors).toEqual([]);
    },
  );
});

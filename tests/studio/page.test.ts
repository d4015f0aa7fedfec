import axe from 'axe-core';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { ASL_ALPHABET, FINGERS } from 'sonic-hand/hand';
import { expect, it } from 'vitest';
import { openPage } from '../support/browser.js';
import { data, describeWith } from '../support/needs.js';
import { runStudio, tempFolder } from './support.js';

const log = (page: Page) => page.getByRole('log', { name: 'Signed letters' });
const signed = (page: Page, text: string | RegExp) => log(page).filter({ hasText: text }).waitFor();

async function type(page: Page, text: string) {
  await page.getByLabel('Text to sign').fill(text);
  await page.keyboard.press('Enter');
}

async function visit(url: URL, options?: Parameters<typeof openPage>[0]) {
  const { page, errors } = await openPage(options);
  page.on('console', (message) => {
    if (/Content.Security.Policy/.test(message.text())) errors.push(new Error(message.text()));
  });
  await page.goto(url.href);
  await page.getByText('Ready', { exact: true }).waitFor();
  return { page, errors };
}

/** Waits until the 3D hand is within the rounding of a state from the letter's pose. */
function posed(page: Page, letter: 'B' | 'L' | 'S' | 'Z') {
  return page.waitForFunction(
    ([pose, fingers]: any) => {
      const { shownPose } = document.querySelector<any>('amazing-hand');
      const near = (finger: string, axis: string) =>
        Math.abs(shownPose[finger][axis] - pose[finger][axis]) <= 1;
      return fingers.every((finger: string) => near(finger, 'flex') && near(finger, 'side'));
    },
    [ASL_ALPHABET[letter].keyframes.at(-1), FINGERS],
  );
}

describeWith(['chromium'], 'the studio page', () => {
  it('signs typed markup as text, poses the hand by keyboard, and outlives its server', async () => {
    const first = await runStudio(['--fast']);
    const { page, errors } = await visit(first.url);
    await type(page, '<img src=x> <b>b');
    await signed(page, 'IMG SRCX BB');
    await posed(page, 'B');
    expect(await page.locator('#transcript bdi').textContent()).toBe('<img src=x> <b>b');
    expect(await page.locator('main img').count()).toBe(0);

    await page.getByRole('button', { name: 'A', exact: true }).focus();
    for (const key of ['ArrowLeft', 'Enter']) await page.keyboard.press(key);
    await posed(page, 'Z');

    await first.stop();
    await page.getByText('Reconnecting').waitFor();
    await runStudio(['--fast', '--port', first.url.port]);
    await page.getByText('Ready', { exact: true }).waitFor();
    await type(page, 'well');
    await signed(page, /^WELL$/);
    await posed(page, 'L');
    expect(errors).toEqual([]);
  });

  it('marks the current letter, passes axe in both themes and widths, and stops', async () => {
    const { page, errors } = await visit((await runStudio(['--letter-ms', '60000'])).url);
    await type(page, 'Lo');
    expect(await log(page).locator('[aria-current]').textContent()).toBe('L');
    await page.evaluate(axe.source);
    for (const [colorScheme, width] of [
      ['light', 1280],
      ['dark', 320],
    ] as const) {
      await page.emulateMedia({ colorScheme });
      await page.setViewportSize({ width, height: 720 });
      expect(await page.evaluate('axe.run().then((result) => result.violations)')).toEqual([]);
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(width);
    }
    await page.keyboard.press('Escape');
    await page.getByText('Stopped').waitFor();
    expect(await log(page).locator('[aria-current]').count()).toBe(0);
    expect(errors).toEqual([]);
  });
});

describeWith(['chromium', 'speech engine', 'outside data', 'ffmpeg'], 'the studio page, with speech', () => {
  it(
    'signs the microphone and an MP3, and names a file that is not audio',
    { timeout: 180_000 },
    async () => {
      const { url } = await runStudio(['--fast'], { speech: true });
      const { page, errors } = await visit(url, { fakeMicrophone: data('speech/ten-of-clubs.wav') });
      await page.getByRole('button', { name: 'Microphone' }).click();
      await signed(page, /OF CLUBS/);
      await posed(page, 'S');
      await page.getByRole('button', { name: 'Microphone' }).click();
      await page.getByText('Ready', { exact: true }).waitFor();

      await page.setInputFiles('#file', {
        name: 'notes.wav',
        mimeType: 'audio/wav',
        buffer: Buffer.from('notes'),
      });
      await page.getByRole('alert').getByText('no audio in notes.wav').waitFor();
      const mp3 = join(tempFolder(), 'speech.mp3');
      execFileSync('ffmpeg', [
        '-loglevel',
        'error',
        '-i',
        data('speech/go-forward.wav'),
        '-ac',
        '2',
        '-ar',
        '44100',
        mp3,
      ]);
      await page.setInputFiles('#file', mp3);
      await signed(page, /GO FORWARD/);
      expect(errors).toEqual([]);
    },
  );
});

import { expect, test } from 'vitest';
import { repeating } from '../studio/microphone.js';
import { openPage } from '../support/browser.js';
import { describeWith } from '../support/needs.js';
import { startNode } from './run.js';

describeWith(['chromium'], 'the React example', () => {
  test('answers speech and typing, keeps markup as text, and hangs up', async () => {
    const server = startNode(['--import', 'tsx', 'examples/react-chat/serve.ts']);
    let url = '';
    await server.until((output) => (url = /http\S+/.exec(output)?.[0] ?? ''));
    const { page, errors } = await openPage(await repeating('assets/hello.wav'));
    await page.goto(url);

    await page.getByRole('button', { name: 'Call' }).click();
    await page
      .getByText(/Agent: It is \d/)
      .first()
      .waitFor();
    await page.getByLabel('Message').fill('<b>bold</b>');
    await page.getByRole('button', { name: 'Send' }).click();
    await page.getByText('You: <b>bold</b>').waitFor();
    await page.getByRole('button', { name: 'Hang up' }).click();
    await page.locator('input:disabled').waitFor();
    expect([errors, await page.getByRole('alert').allTextContents()]).toEqual([[], ['']]);
    expect(await page.evaluate('getComputedStyle(document.querySelector("main")).maxWidth')).toBe('576px');
  }, 180_000);
});

import type { Page } from 'playwright-core';
import type { ScriptStep } from 'sonic-hand/emulators';
import { expect } from 'vitest';
import { openPage } from '../support/browser.js';

export const SLOW_MS = 240_000;
export const PATIENTLY = { timeout: 60_000 };

export const press = (page: Page, name: string) => page.getByRole('button', { name }).click();
export const textOf = (page: Page, selector: string) =>
  expect.poll(() => page.locator(selector).first().textContent(), PATIENTLY);
export const say = (sentence: string): ScriptStep => ({
  tools: [{ name: 'send_text', input: { sentence } }],
});

export async function signIn(url: string, options?: Parameters<typeof openPage>[0]) {
  const { page, errors } = await openPage(options);
  await page.emulateMedia({ reducedMotion: 'reduce' });
  await page.goto(url);
  await press(page, 'Sign in');
  await page.getByText('Live', { exact: true }).waitFor();
  return { page, errors };
}

import type { Page } from 'playwright-core';
import { ASL_ALPHABET, FINGERS } from 'sonic-hand/hand';
import { openPage } from '../support/browser.js';

export const log = (page: Page) => page.getByRole('log', { name: 'Signed letters' });
export const signed = (page: Page, text: string | RegExp) => log(page).filter({ hasText: text }).waitFor();
export const status = (page: Page, text: string) =>
  page.locator('#status').getByText(text, { exact: true }).waitFor();

export async function type(page: Page, text: string) {
  await page.getByLabel('Text to sign').fill(text);
  await page.keyboard.press('Enter');
}

type VisitOptions = Parameters<typeof openPage>[0] & {
  /** Software WebGL takes seconds of CPU, so the hand is flat unless a test asks. */
  webGl?: boolean;
  /** The status to wait for. */
  expected?: string;
};

/** Opens the studio. `errors` also gets whatever the page tries to load from elsewhere. */
export async function visit(
  url: URL,
  { webGl = false, args = [], expected = 'Ready', ...options }: VisitOptions = {},
) {
  const { page, errors } = await openPage({
    ...options,
    args: webGl ? args : [...args, '--disable-3d-apis'],
  });
  // A limit for a hang. On a busy machine the speech engine alone can take a minute to load.
  page.setDefaultTimeout(170_000);
  page.on('console', (message) => {
    if (/Content.Security.Policy/.test(message.text())) errors.push(new Error(message.text()));
  });
  page.on('request', (request) => {
    const target = request.url();
    if (/^http/.test(target) && !target.startsWith(`${url.origin}/`)) errors.push(new Error(target));
  });
  // Spares software WebGL the frames between poses.
  await page.emulateMedia({ reducedMotion: 'reduce' });
  await page.goto(url.href);
  await status(page, expected);
  return { page, errors };
}

/** Waits until the 3D hand is within the rounding of a state from the letter's pose. */
export function posed(page: Page, letter: keyof typeof ASL_ALPHABET) {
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

export async function drop(page: Page, name: string, bytes: Buffer) {
  const dataTransfer = await page.evaluateHandle(
    (file) => {
      const transfer = new DataTransfer();
      transfer.items.add(
        new File([Uint8Array.from(atob(file.base64), (char) => char.charCodeAt(0))], file.name),
      );
      return transfer;
    },
    { name, base64: bytes.toString('base64') },
  );
  await page.dispatchEvent('main', 'drop', { dataTransfer });
}

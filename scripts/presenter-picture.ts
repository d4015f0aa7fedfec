// Takes the picture of the presenter's page from the built studio, in the middle of a key word.
// Usage: npx tsx scripts/presenter-picture.ts [FILE] [WIDTHxHEIGHT]
import { spawn } from 'node:child_process';
import { chromium } from 'playwright-core';
import { program } from '../tests/support/needs.js';
import { readyUrl } from '../tests/support/ready-url.js';

const SENTENCES = [
  'Good evening, and thank you all for coming.',
  'Tonight we will look at how a mountain is made.',
  'It all begins a long way under the ground.',
  'On the island, Kilauea has been building new land for many years.',
];
const LAST_LETTERS = 'KIL';

const [path = 'docs/images/presenter.png', size = '1280x720'] = process.argv.slice(2);
const [width, height] = size.split('x').map(Number) as [number, number];

const browser = await chromium.launch({
  executablePath: program('chromium'),
  args: ['--enable-unsafe-swiftshader'],
});
const studio = spawn(process.execPath, ['dist/cli.js', 'studio', '--live', '--json', '--port', '0']);
try {
  const page = await browser.newPage({ viewport: { width, height }, reducedMotion: 'reduce' });
  page.setDefaultTimeout(300_000);
  // The page gets no state after the last letter, which gives the hand time to settle.
  await page.routeWebSocket(/\/ws/, (socket) => {
    const server = socket.connectToServer();
    const unsent = [...SENTENCES];
    let held = false;
    server.onMessage((message) => {
      if (message.includes('"status":"ready"'))
        for (const text of unsent.splice(0)) server.send(JSON.stringify({ type: 'text', text }));
      if (!held) socket.send(message);
      held ||= message.includes(`"signed":"${LAST_LETTERS}"`);
    });
  });
  await page.goto(new URL('present', await readyUrl(studio.stdout)).href);
  await page.locator('.idle #word [aria-current]').getByText(LAST_LETTERS.slice(-1)).waitFor();
  await page.waitForFunction('document.querySelector("amazing-hand").settled');
  await page.screenshot({ path });
} finally {
  studio.kill();
  await browser.close();
}

import type { Page } from 'playwright-core';
import { ManualClock } from 'sonic-hand/emulators';
import { IotPublisher } from 'sonic-hand/iot';
import { connectAsync } from 'mqtt';
import { expect, it, onTestFinished, vi } from 'vitest';
import { studio } from '../../src/cli/commands/studio.js';
import { startCli } from '../support/cli.js';
import { freePort, startMosquitto } from '../support/mosquitto.js';
import { describeWith } from '../support/needs.js';
import { tempFolder } from './support.js';
import { log, signed, status, type, visit } from './visit.js';

const SLOW = { timeout: 180_000 };
const PAST_THE_STALL_MS = 31_000;

const note = (page: Page, row: number, text: string) =>
  page.locator('#transcript small').nth(row).getByText(text, { exact: true }).waitFor();

/** The studio runs in this process, so that a test's clock can stand in for half a minute's outage. */
async function remoteStudio(broker: string) {
  vi.stubEnv('SONIC_HAND_SPEECH_DIR', `${import.meta.filename}/not-a-folder`);
  // The command prints each letter and warning.
  for (const stream of [process.stdout, process.stderr]) vi.spyOn(stream, 'write').mockReturnValue(true);
  const [clock, port, end] = [new ManualClock(), await freePort(), new AbortController()];
  const flags = { remote: true, broker, device: 'hand-1', port, json: true };
  const running = studio(flags, end.signal, { page: new URL('../../dist/studio/', import.meta.url), clock });
  onTestFinished(() => (end.abort(), running.catch(() => {})));
  const url = new URL(`http://127.0.0.1:${port}/`);
  await vi.waitFor(() => fetch(url), 30_000);
  return { clock, ...(await visit(url, { expected: 'No hand' })) };
}

async function startEdge(broker: string, stateDir: string) {
  const edge = startCli(['edge', '--json', '--broker', broker, '--state-dir', stateDir]);
  const kill = async () => void (edge.child.kill('SIGKILL'), await edge.result);
  onTestFinished(kill);
  await edge.printed('"ready"');
  return kill;
}

describeWith(['chromium', 'mosquitto'], 'the studio page, with --remote', () => {
  it('follows the hand while its edge agent is killed and restarted', SLOW, async () => {
    await using broker = await startMosquitto();
    const { page, errors, clock } = await remoteStudio(broker.url);
    expect(await page.locator('#status').getAttribute('data-tone')).toBe('bad');
    expect(await page.getByRole('alert').textContent()).toMatch(/No edge agent has answered/);

    const stateDir = tempFolder();
    const kill = await startEdge(broker.url, stateDir);
    await status(page, 'Ready');
    await type(page, 'we go');
    await signed(page, 'W');
    await kill();
    await status(page, 'No hand');
    await type(page, 'b');
    await note(page, 1, 'Waiting to hear from the hand');
    await clock.advance(PAST_THE_STALL_MS);
    await note(page, 0, 'Waiting to hear from the hand');
    expect(await log(page).locator('[aria-current]').count()).toBe(0);

    await startEdge(broker.url, stateDir);
    await note(page, 0, 'Signing');
    await note(page, 1, 'Signed');
    expect(await log(page).locator('p').allTextContents()).toEqual(['WE GO', 'B']);

    await using other = await IotPublisher.connect({ url: broker.url, device: 'hand-1' });
    await other.sign('ok');
    await note(page, 2, 'From another sender. Signed');
    expect(await page.locator('#transcript bdi').last().textContent()).toBe('OK');
    await status(page, 'Ready');
    expect(errors).toEqual([]);
  });

  it('keeps a Stop, and learns what was signed, while the broker is killed and restarted', SLOW, async () => {
    await using broker = await startMosquitto();
    const { page, errors, clock } = await remoteStudio(broker.url);
    await startEdge(broker.url, tempFolder());
    await status(page, 'Ready');
    await type(page, 'hello');
    await type(page, 'lo'.repeat(200));
    await note(page, 1, 'Waiting');
    await signed(page, 'HE');
    await broker.restart(async () => {
      await status(page, 'Disconnected');
      await clock.advance(PAST_THE_STALL_MS);
      // The hand ends the first sentence unseen.
      await page.waitForTimeout(5000);
      await page.getByRole('button', { name: 'Stop' }).click();
      await note(page, 1, 'Stops once the hand is reached');
    });
    await note(page, 1, 'Stopped');
    await note(page, 0, 'Signed');
    expect(await log(page).locator('p').first().textContent()).toBe('HELLO');
    await status(page, 'Ready');
    expect(errors).toEqual([]);
  });

  it('shows an unplugged hand, even while its edge agent answers', SLOW, async () => {
    await using broker = await startMosquitto();
    const { page } = await remoteStudio(broker.url);
    const agent = await connectAsync(broker.url, { reconnectPeriod: 0 });
    onTestFinished(() => void agent.end(true));
    const send = (topic: string, message: object) =>
      agent.publishAsync(`the-project/robotic-hand/hand-1/${topic}`, JSON.stringify(message), { qos: 1 });
    await send('presence', { online: true, connection_id: 'a', hand: 'offline' });
    await page.getByRole('alert').getByText('unplugged').waitFor();
    await send('status', { sentence_id: 'a', status: 'rejected', reason: 'The queue was cleared.' });
    await type(page, 'a');
    await note(page, 0, 'Waiting to hear from the hand');
    expect(await page.locator('#parts .pill').last().getAttribute('data-tone')).toBe('bad');
  });
});

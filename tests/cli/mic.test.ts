import { expect, it } from 'vitest';
import { fakeSpeech } from '../../src/emulators/index.js';
import { fakeCard } from '../audio/card.js';
import { runCli, startCli } from '../support/cli.js';
import { IDS, servoPty } from '../support/hand.js';
import { describeWith } from '../support/needs.js';
import { emulator } from '../support/session.js';

describeWith(['socat'], 'sign --mic', () => {
  it('signs live speech until Ctrl-C, then frees the microphone and the hand', async () => {
    const card = fakeCard({ said: fakeSpeech().samples, names: ['Built-in', 'USB Mic'] });
    const sentence = 'ab'.repeat(200);
    const bedrock = await emulator({ script: [{ tools: [{ name: 'send_text', input: { sentence } }] }] });
    await using pty = await servoPty();
    const cli = startCli(['sign', '--mic', '--mic-device', 'usb', '--bedrock', '--serial-port', pty.path], {
      AWS_ENDPOINT_URL_BEDROCK_RUNTIME: bedrock.clientOptions.endpoint,
      AWS_REGION: 'us-east-1',
      AWS_ACCESS_KEY_ID: 'emulator',
      AWS_SECRET_ACCESS_KEY: 'emulator',
    });
    const powered = () => IDS.filter((id) => pty.emulator.servo(id).torque);
    await cli.printed('letter');
    expect([powered(), card.inUse(), card.opened().at(-1)!.device]).toEqual([IDS, true, 'USB Mic']);
    cli.child.kill('SIGINT');
    expect((await cli.result).signal).toBe('SIGINT');
    expect(powered()).toEqual([]);
    await expect.poll(card.inUse, { timeout: 30_000 }).toBe(false);
  });
});

it('refuses a missing microphone in one line, before anything starts', async () => {
  fakeCard({ refusal: 'No such file or directory' });
  const { status, stderr } = await runCli(['sign', '--mic']);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^error: No microphone could be opened.*\n$/)]);
});

it.each([
  [['--mic', 'a.wav']],
  [['--mic', '--text', 'a']],
  [['--mic-device', 'usb']],
  [['--mic', '--mic-device', '']],
])('refuses %j as wrong usage', async (flags) => expect((await runCli(['sign', ...flags])).status).toBe(2));

import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { encodeWav, readAudio } from '../../src/audio/index.js';
import { runCli, startCli } from '../support/cli.js';
import { IDS, lettersOnBus, servoPty } from '../support/hand.js';
import { startMosquitto } from '../support/mosquitto.js';
import { data, describeWith } from '../support/needs.js';
import { collect } from '../support/streams.js';
import { wordErrors, words } from '../support/words.js';

const SLOW = 300_000;
const RATE = 16_000;
const silence = (seconds: number) => ({ samples: new Int16Array(seconds * RATE), sampleRate: RATE });
const lettersOf = (text: string) => text.toUpperCase().replace(/[^A-Z0-9]/g, '');

async function signRecording(wav: Uint8Array, ...flags: string[]) {
  const cli = startCli(['sign', '-', '--fast', '--json', ...flags]);
  cli.child.stdin.end(wav);
  const { status, stderr, objects } = await cli.result;
  expect(status, stderr).toBe(0);
  const sentences: string[] = objects('sentence').map(({ text }) => text);
  const letters = objects('letter').map(({ letter }) => letter);
  return { sentences, letters: letters.join(''), objects };
}

describeWith(['speech engine'], 'sign, on a recording', () => {
  it('signs the bundled one, and says that it is synthetic', { timeout: SLOW }, async () => {
    const { status, stdout } = await runCli(['sign', '--fast']);
    expect(status).toBe(0);
    expect(stdout).toMatch(/^Model: emulated .*not Nova Sonic: English only, no clean-up/);
    expect(stdout).toMatch(/\ninput .*synthetic.*\nheard .*hello[^]*\nletter +H [^]*\nsigned +HELLO/i);
  });

  let seed = 1;
  const random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
  const noise = { ...silence(5), samples: silence(5).samples.map(() => (random() - 0.5) * 12_000) };

  it.each([
    ['silence', silence(5)],
    ['noise', noise],
  ])('signs nothing for %s', { timeout: SLOW }, async (_, audio) => {
    const { sentences, letters, objects } = await signRecording(await encodeWav(audio));
    expect({ sentences, letters }).toEqual({ sentences: [], letters: '' });
    expect(objects('no-speech')).toHaveLength(1);
  });
});

describeWith(['speech engine', 'outside data', 'ffmpeg'], 'sign, on human speech', () => {
  it.each([
    ['as recorded', []],
    ['at 44.1 kHz stereo', ['-ar', '44100', '-ac', '2']],
  ])('gets at most one word in ten wrong %s', { timeout: SLOW }, async (_, conversion) => {
    const clips: { file: string; transcript: string }[] = JSON.parse(
      readFileSync(data('speech/manifest.json'), 'utf8'),
    );
    const chunks = [];
    for (const { file } of clips)
      chunks.push(...(await collect(readAudio(data('speech', file)))), silence(3));
    const wav = execFileSync('ffmpeg', ['-v', 'error', '-i', '-', ...conversion, '-f', 'wav', '-'], {
      input: await encodeWav(chunks),
      maxBuffer: 2 ** 26,
    });

    const { sentences, letters } = await signRecording(wav);
    const said = words(clips.map(({ transcript }) => transcript).join(' '));
    expect(wordErrors(said, words(sentences.join(' '))) / said.length).toBeLessThanOrEqual(0.1);
    expect(sentences.length).toBeGreaterThanOrEqual(clips.length);
    expect(letters).toBe(lettersOf(sentences.join('')));
  });
});

describeWith(['speech engine', 'outside data', 'mosquitto', 'socat'], 'sign, with real parts', () => {
  it('puts the recognised letters on a serial line, through Mosquitto', { timeout: SLOW }, async () => {
    await using broker = await startMosquitto();
    await using pty = await servoPty();
    const flags = ['--broker', broker.url, '--serial-port', pty.path, '--letter-ms', '0'];
    const { sentences } = await signRecording(readFileSync(data('speech/librivox-0930.wav')), ...flags);
    expect(sentences.join(' ')).toMatch(/he might even have been made/i);
    expect(lettersOnBus(pty.emulator)).toBe(lettersOf(sentences.join('')));
  });
});

describeWith(['socat'], 'sign, on a serial port', () => {
  const signSlowly = (port: string) => startCli(['sign', '--text', 'ab'.repeat(200), '--serial-port', port]);

  it.each(['SIGINT', 'SIGTERM'] as const)('releases the hand on %s', async (signal) => {
    await using pty = await servoPty();
    const powered = () => IDS.filter((id) => pty.emulator.servo(id).torque);
    const cli = signSlowly(pty.path);
    await cli.printed('letter');
    expect(powered()).toEqual(IDS);
    cli.child.kill(signal);
    expect(await cli.result).toMatchObject({ signal, stderr: '' });
    expect(powered()).toEqual([]);
  });

  it('ends with an error when a servo stops answering', async () => {
    await using pty = await servoPty();
    const cli = signSlowly(pty.path);
    await cli.printed('letter');
    pty.emulator.inject(3, { missing: true });
    const { status, stderr } = await cli.result;
    expect(status).toBe(1);
    expect(stderr).toMatch(/^error: .*servo.*\n$/im);
  });
});

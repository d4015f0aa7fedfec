import { execSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { describeWith } from '../support/needs.js';

// Text in place of the bundled recording, and an engine's folder that cannot be made: nothing is downloaded.
const START = `${manifest.scripts.start} --fast --text hi`;
const env = {
  ...process.env,
  TERM: 'xterm',
  NO_COLOR: '1',
  SONIC_HAND_SPEECH_DIR: join(import.meta.filename, 'no'),
};

it('npm start signs and exits without a terminal', () => {
  expect(execSync(START, { env, encoding: 'utf8', timeout: 50_000 })).toMatch(/\nsigned +HI\n$/);
});

// The flags are those of util-linux's `script`.
describeWith(process.platform === 'linux' ? ['script'] : ['Linux'], 'npm start, in a terminal', () => {
  it('signs, then serves the studio until Ctrl-C', async () => {
    const terminal = spawn('script', ['-qec', `exec ${START}`, '/dev/null'], { env });
    onTestFinished(() => void terminal.kill());
    let screen = '';
    terminal.stdout.on('data', (text) => (screen += text));
    while (!screen.includes('Ctrl-C stops')) await once(terminal.stdout, 'data');
    const url = /signed +HI[^]*studio +(http\S+)/.exec(screen)![1]!;
    expect(await (await fetch(url)).text()).toContain('Text to sign');

    terminal.stdin.write('\x03');
    expect((await once(terminal, 'close'))[0]).toBe(130);
  });
});

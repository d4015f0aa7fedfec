import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it, vi } from 'vitest';
import { runCli, startCli } from '../support/cli.js';
import { IDS, servoPty } from '../support/hand.js';
import { describeWith } from '../support/needs.js';

const folder = mkdtempSync(join(tmpdir(), 'setup-'));
const file = join(folder, 'hand.json');
afterAll(() => rmSync(folder, { recursive: true }));

it('calibrates from a script, keeps the file when input ends early, and spells with it', async () => {
  const calibrate = (answers: string) => {
    const { child, result } = startCli(['calibrate', '--fast', '--output', file]);
    child.stdin.end(answers);
    return result;
  };
  const [ids, wiggles, offsets] = ['y\n\n' + 's\n'.repeat(7), '\nring\n\n\n\n', '99 0\n3 -5\n\n\n\n\n'];
  expect(await calibrate(ids + wiggles + offsets)).toMatchObject({ status: 0, stderr: '' });
  const saved = readFileSync(file, 'utf8');
  expect(JSON.parse(saved).fingers).toMatchObject({
    index: { ids: [5, 6], offsets: [3, -5] },
    ring: { ids: [1, 2] },
  });
  expect((await calibrate('n\n\n')).status).toBe(1);
  expect(readFileSync(file, 'utf8')).toBe(saved);
  const { objects } = await runCli(['spell', 'Hi!', '--fast', '--json', '--calibration', file]);
  expect(objects('signed')).toMatchObject([{ signed: 'HI', skipped: ['!'] }]);
});

describeWith(['socat'], 'on a serial port', () => {
  it('doctor names a wrong voltage, and moves nothing', async () => {
    await using pty = await servoPty();
    pty.emulator.inject(3, { volts: 12 });
    const { status, objects } = await runCli(['doctor', '--json', '--serial-port', pty.path]);
    expect(objects('hand').filter(({ status }) => status === 'problem')).toMatchObject([
      { id: 3, volts: 12 },
    ]);
    expect([status, pty.emulator.frames]).toEqual([1, []]);
  });

  it('sign adds the offsets of --calibration on the wire, and not to the states', async () => {
    const signA = async (offsets: string) => {
      await using pty = await servoPty();
      const list = join(folder, 'offsets.py');
      writeFileSync(list, `MiddlePos = [${offsets}]`);
      const flags = ['--json', '--serial-port', pty.path, '--calibration', list];
      const { objects } = await runCli(['sign', '--text', 'a', ...flags]);
      return {
        fingers: objects('letter')[0].fingers,
        goal: (id: number) => (pty.emulator.servo(id).goal * 300) / 1024,
      };
    };
    const [plain, shifted] = [await signA('0, 0, 0, 0, 0, 0, 0, 0'), await signA('-5, 0, 0, 0, 0, 0, 0, 0')];
    expect(shifted.fingers).toEqual(plain.fingers);
    const shift = (id: number) => shifted.goal(id) - plain.goal(id);
    expect(IDS.map((id) => Math.abs(Math.round(shift(id))))).toEqual([5, 0, 0, 0, 0, 0, 0, 0]);
  });

  it.each([
    ['spell', 'SIGINT'],
    ['spell', 'SIGTERM'],
    ['calibrate', 'SIGINT'],
    ['calibrate', 'SIGTERM'],
  ] as const)('%s releases every servo on %s', async (command, signal) => {
    await using pty = await servoPty();
    const rest = command === 'spell' ? ['abcdefgh'] : ['--output', join(folder, 'unsaved.json')];
    const { child, result } = startCli([command, ...rest, '--serial-port', pty.path]);
    child.stdin.write('\n'.repeat(6));
    const powered = () => IDS.filter((id) => pty.emulator.servo(id).torque);
    await vi.waitUntil(() => powered().length > 0, { timeout: 50_000 });
    child.kill(signal);
    expect((await result).signal).toBe(signal);
    expect(powered()).toEqual([]);
  });
});

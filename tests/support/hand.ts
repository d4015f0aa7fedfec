import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SerialPort } from 'serialport';
import { instantClock } from '../../src/emulators/servo/instant-clock.js';
import { ServoBusEmulator } from '../../src/emulators/servo/servo-bus.js';
import type { ServoBusEmulatorOptions } from '../../src/emulators/servo/types.js';
import {
  AmazingHand,
  ASL_ALPHABET,
  ASL_DIGITS,
  FINGERS,
  servoAngles,
  type HandOptions,
  type Pose,
} from '../../src/hand/index.js';

export const IDS = [1, 2, 3, 4, 5, 6, 7, 8];

/** An emulated bus on an instant clock, and a way to open hands on it. */
export function emulatedHand(options: ServoBusEmulatorOptions = {}) {
  const clock = instantClock();
  const bus = new ServoBusEmulator({ clock, ...options });
  const open = (more: Partial<HandOptions> = {}) => AmazingHand.open({ port: bus, clock, ...more });
  const powered = () => (options.ids ?? IDS).filter((id) => bus.servo(id).torque);
  return { clock, bus, open, powered };
}

/** The goal positions of servos 1 to 8, in steps, after each frame that changed them. */
export function goalsOnBus(bus: ServoBusEmulator) {
  const steps = IDS.map(() => 511);
  const all = bus.frames.map(({ goals }) => {
    for (const { id, position } of goals) steps[id - 1] = position;
    return [...steps];
  });
  return all.filter((goals, i) => String(goals) !== String(all[i - 1]));
}

/** Where an uncalibrated right hand has its servos in a pose. */
export const stepsOf = (pose: Pose) =>
  FINGERS.flatMap((finger) => servoAngles(pose)[finger]).map((angle) =>
    Math.trunc(511 + (angle * 1024) / 300),
  );

/**
 * What an uncalibrated right hand spelled, such as "HELLOWORLD", read from the goals on the bus alone.
 * The digits 0, 2, 6 and 9 have the shapes of O, V, W and F, and read as those.
 */
export function lettersOnBus(bus: ServoBusEmulator) {
  const signs = [...Object.entries(ASL_DIGITS), ...Object.entries(ASL_ALPHABET)];
  const letters = new Map(signs.map(([letter, sign]) => [String(stepsOf(sign.keyframes.at(-1)!)), letter]));
  return goalsOnBus(bus)
    .map((steps) => letters.get(String(steps)) ?? '')
    .join('');
}

/** A pty pair from socat with an emulator, on real time, at the far end. `path` is the hand's serial port. */
export async function servoPty(emulator = new ServoBusEmulator()) {
  const folder = await mkdtemp(join(tmpdir(), 'servo-pty-'));
  const [path, farEnd] = [join(folder, 'hand'), join(folder, 'servos')];
  const ends = [path, farEnd].map((link) => `pty,raw,echo=0,link=${link}`);
  const socat = spawn('socat', ['-d', '-d', ...ends], { stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(socat, 'exit');
  await new Promise<void>((resolve, reject) => {
    let log = '';
    socat.stderr.on('data', (text) => (log += text).includes('starting data transfer loop') && resolve());
    exited.then(() => reject(new Error(`socat ended: ${log}`)), reject);
  });
  const port = new SerialPort({ path: farEnd, baudRate: 1_000_000 });
  await once(port, 'open');
  port.on('error', () => {});
  const detach = emulator.attach(port);

  /** To a hand that is still open, this is the cable being pulled. */
  async function close() {
    detach();
    await new Promise((resolve) => port.close(resolve));
    socat.kill();
    await exited;
    await rm(folder, { recursive: true, force: true });
  }
  return { path, emulator, close, [Symbol.asyncDispose]: close };
}

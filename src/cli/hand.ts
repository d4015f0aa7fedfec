import { systemClock, type Clock, type Logger } from '../core/index.js';
import { instantClock, ServoBusEmulator } from '../emulators/index.js';
import { AmazingHand, checkFinger, FINGERS, loadCalibration } from '../hand/index.js';
import type { Finger, HandOptions, SavedCalibration } from '../hand/index.js';
import type { HandFlags } from './hand-flags.js';
import { findCalibration } from './saved-calibration.js';
import { loadSigns } from './sign-folder.js';
import { UsageError } from './usage.js';

/** The calibration that the flags name, or else the one that `calibrate` saved in this folder for the same hand. */
export async function calibrationOf(flags: HandFlags): Promise<SavedCalibration> {
  const saved = findCalibration(flags)?.saved;
  return saved ? layOver(saved, { without: flags.without }) : namedCalibration(flags);
}

/** The content of `--calibration`, with `--ids` and `--without` laid over it. */
export async function namedCalibration(flags: HandFlags): Promise<SavedCalibration> {
  const { calibration: path } = flags;
  const handedness = flags.left ? 'left' : undefined;
  const saved: SavedCalibration =
    path === undefined ? { calibration: {}, handedness } : await loadCalibration(path, { handedness });
  return layOver(saved, flags);
}

function layOver(saved: SavedCalibration, { ids, without = [] }: HandFlags): SavedCalibration {
  const { calibration } = saved;
  for (const [at, finger] of FINGERS.entries()) {
    if (ids)
      calibration[finger] = {
        ...calibration[finger],
        ids: ids.slice(2 * at, 2 * at + 2) as [number, number],
      };
    if (without.includes(finger)) calibration[finger] = { ...calibration[finger], absent: true };
  }
  return saved;
}

/** The servos of the fingers that are built. */
export function servosOf({ calibration }: SavedCalibration): { id: number; finger: Finger }[] {
  return FINGERS.flatMap((finger) => {
    const { ids, absent } = checkFinger(finger, calibration[finger]);
    return absent ? [] : ids.map((id) => ({ id, finger }));
  });
}

export function describeHand(flags: HandFlags): string {
  return describePort(describeHandPart(flags).detail);
}

export function describePort(port: string | undefined): string {
  return port ? `Hand: real (${port})` : 'Hand: emulated (--serial-port names a real one)';
}

export function describeHandPart(flags: HandFlags): { real: boolean; detail?: string } {
  const { serialPort } = flags;
  if (!serialPort) return { real: false };
  const found = findCalibration(flags);
  return { real: true, detail: found ? `${serialPort}, ${found.note}` : serialPort };
}

/** The real port, or an emulator with the calibration's ids. */
export function portOf(
  { serialPort, fast, baud: baudRate }: HandFlags,
  saved: SavedCalibration,
): { port: string | ServoBusEmulator; clock: Clock; baudRate?: number } {
  if (serialPort === '') throw new UsageError('--serial-port is empty. Give a path such as /dev/ttyACM0.');
  if (serialPort) return { port: serialPort, clock: systemClock, baudRate };
  const clock = fast ? instantClock() : systemClock;
  const ids = servosOf(saved).map(({ id }) => id);
  return { port: new ServoBusEmulator({ clock, ids, baudRate }), clock, baudRate };
}

/** All that the flags say about the hand, with its files read. */
export async function handOptionsOf(flags: HandFlags): Promise<HandOptions & { clock: Clock }> {
  const { maxSpeed, stallLoad, stallMs, stallTolerance } = flags;
  const saved = await calibrationOf(flags);
  const signs = flags.signs === undefined ? undefined : await loadSigns(flags.signs);
  const stall = { load: stallLoad && stallLoad / 100, timeMs: stallMs, tolerance: stallTolerance };
  return { ...saved, ...portOf(flags, saved), maxSpeed, stall, signs };
}

export async function openHand(flags: HandFlags, logger: Logger, signal: AbortSignal): Promise<AmazingHand> {
  return AmazingHand.open({ ...(await handOptionsOf(flags)), logger, signal });
}

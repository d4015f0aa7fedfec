import { InvalidArgumentError, type Command } from 'commander';
import type { Finger } from '../hand/index.js';
import { wholeNumber } from './flag-values.js';

/** The flags that say which hand a command works on, and how it may move. */
export interface HandFlags {
  serialPort?: string;
  baud?: number;
  calibration?: string;
  left?: boolean;
  ids?: number[];
  without?: Finger[];
  maxSpeed?: number;
  stallLoad?: number;
  stallMs?: number;
  stallTolerance?: number;
  signs?: string;
  fast?: boolean;
}

/** How each flag that needs a hand on this machine is typed. */
export const HAND_FLAGS: Record<Exclude<keyof HandFlags, 'fast'>, string> = {
  serialPort: '--serial-port',
  baud: '--baud',
  calibration: '--calibration',
  left: '--left',
  ids: '--ids',
  without: '--without',
  maxSpeed: '--max-speed',
  stallLoad: '--stall-load',
  stallMs: '--stall-ms',
  stallTolerance: '--stall-tolerance',
  signs: '--signs',
};

/** Written out here, so that help loads none of the driver. */
const FINGER_NAMES: readonly string[] = ['index', 'middle', 'ring', 'thumb'] satisfies Finger[];

/** For a command that talks to the servos. */
export function withHandFlags(command: Command): Command {
  return command
    .optionsGroup('Hand:')
    .option('--serial-port <path>', 'use the real hand on this port, such as /dev/ttyACM0')
    .option('--baud <rate>', "its servos' baud rate (default: 1000000)", wholeNumber('baud', 9600, 1_000_000))
    .option(
      '--calibration <file>',
      "its calibration: our JSON, Pollen's script or TOML, or YAML (default with a real hand: hand-calibration.json)",
    )
    .option('--left', 'it is a left hand (default: what the calibration says, or right)')
    .option('--ids <list>', 'its eight servo ids from index to thumb, such as 11-18', servoIds)
    .option('--without <fingers>', 'fingers that are not built, such as ring,thumb', fingers);
}

export function withSpeedFlag(command: Command): Command {
  const speed = wholeNumber('degrees a second', 30, 400);
  return command.option('--max-speed <degrees>', "each servo's speed limit a second (default: 400)", speed);
}

/** For a command that moves the whole hand. */
export function withMotionFlags(command: Command): Command {
  return withSpeedFlag(withHandFlags(command))
    .option('--stall-load <percent>', 'the load of a stall (default: 80)', wholeNumber('percent', 10, 100))
    .option(
      '--stall-ms <ms>',
      'how long a stall may last (default: 500)',
      wholeNumber('milliseconds', 100, 5000),
    )
    .option(
      '--stall-tolerance <degrees>',
      'how far short of its goal a servo may stop (default: 8)',
      wholeNumber('degrees', 1, 30),
    );
}

/** For a command that spells. */
export function withSignFlags(command: Command): Command {
  return withMotionFlags(command).option('--signs <folder>', 'recorded signs to use, named as A.json is');
}

/** Reads a list such as "15,16,13,14,11,12,17-18". */
function servoIds(text: string): number[] {
  const ids = text
    .trim()
    .split(/\s*,\s*|\s+/)
    .flatMap((item) => {
      const [, first, last = first] = /^(\d{1,3})(?:[-–](\d{1,3}))?$/.exec(item) ?? [];
      const count = Number(last) - Number(first) + 1;
      return count > 0 ? Array.from({ length: count }, (_, at) => Number(first) + at) : NaN;
    });
  if (ids.length === 8 && new Set(ids).size === 8 && ids.every((id) => id <= 253)) return ids;
  throw new InvalidArgumentError(
    'Give eight different ids from 0 to 253, two for each of index, middle, ring and thumb, such as 11-18 or 15,16,13,14,11,12,17,18.',
  );
}

function fingers(text: string, earlier: Finger[] = []): Finger[] {
  const names = text
    .trim()
    .toLowerCase()
    .split(/\s*,\s*|\s+/);
  if (names.every((name) => FINGER_NAMES.includes(name))) return [...earlier, ...(names as Finger[])];
  throw new InvalidArgumentError(`Choose from ${FINGER_NAMES.join(', ')}, with commas between.`);
}

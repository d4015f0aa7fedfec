import { existsSync, readFileSync } from 'node:fs';
import { messageOf, SonicHandError } from '../core/index.js';
import { checkFinger, FINGERS, parseJsonCalibration, type SavedCalibration } from '../hand/index.js';
import type { HandFlags } from './hand-flags.js';

/** Where `calibrate` saves a real hand's file unless told otherwise, and where other commands look for it. */
export const SAVED_CALIBRATION = 'hand-calibration.json';

export interface FoundCalibration {
  /** Absent if the file is for another hand than the flags name. */
  saved?: SavedCalibration;
  /** Says so, for the first line of output. */
  note: string;
}

/** The working folder's calibration, for a real hand with no `--calibration`. */
export function findCalibration({
  serialPort,
  calibration,
  left,
  ids,
}: HandFlags): FoundCalibration | undefined {
  if (!serialPort || calibration !== undefined || !existsSync(SAVED_CALIBRATION)) return undefined;
  const saved = readSaved();
  const disagrees = (flag: string): FoundCalibration => ({
    note: `not calibrated: ${SAVED_CALIBRATION} does not agree with ${flag}`,
  });
  if (left && saved.handedness === 'right') return disagrees('--left');
  if (ids && !namesSameServos(ids, saved)) return disagrees('--ids');
  const { handedness = left ? 'left' : undefined } = saved;
  const note = `${handedness ?? 'right'} hand calibrated by ${SAVED_CALIBRATION}`;
  return { saved: { ...saved, handedness }, note };
}

function readSaved(): SavedCalibration {
  try {
    return parseJsonCalibration(readFileSync(SAVED_CALIBRATION));
  } catch (cause) {
    const message = `${SAVED_CALIBRATION} in this folder: ${messageOf(cause)} Mend or remove it, or give --calibration.`;
    throw new SonicHandError('invalid_data', message, { cause });
  }
}

/** Ids in rising order only say which servos there are, so any swap that `calibrate` found among them stands. */
function namesSameServos(ids: number[], { calibration }: SavedCalibration): boolean {
  const sorted = (list: readonly number[]): string => String([...list].sort((a, b) => a - b));
  return FINGERS.every((finger, at) => {
    const { ids: pair, absent } = checkFinger(finger, calibration[finger]);
    if (absent) return true;
    if (String(ids) === sorted(ids)) return pair.every((id) => ids.includes(id));
    return [String(pair), sorted(pair)].includes(String(ids.slice(2 * at, 2 * at + 2)));
  });
}

import { existsSync } from 'node:fs';
import { SonicHandError } from '../../core/index.js';
import { checkFinger, FINGERS, mapFingers, openSetup, saveCalibration } from '../../hand/index.js';
import type { Finger, SavedCalibration } from '../../hand/index.js';
import { Dialogue } from '../dialogue.js';
import type { HandFlags } from '../hand-flags.js';
import { describePort, namedCalibration, portOf, servosOf } from '../hand.js';
import { prepareOutput } from '../output-file.js';
import { SAVED_CALIBRATION } from '../saved-calibration.js';
import { assignIds, settleIds } from './calibrate/ids.js';
import { tuneFinger } from './calibrate/tune.js';
import { matchFingers } from './calibrate/wiggle.js';
import type { Workbench } from './calibrate/workbench.js';

export interface CalibrateFlags extends HandFlags {
  output?: string;
}

/**
 * Guides a person through ids, the finger mapping, offsets and limits. The file is written last, in one step.
 * Scripts answer by position, so a new choice must be a new answer to a question, or come after the last one.
 */
export async function calibrate(flags: CalibrateFlags, signal: AbortSignal): Promise<void> {
  // A rehearsal on the emulator must not replace a real hand's file unasked.
  const output = flags.output ?? (flags.serialPort ? SAVED_CALIBRATION : undefined);
  if (output !== undefined) await prepareOutput(output);
  const earlier = output && existsSync(output) ? output : undefined;
  const saved = await namedCalibration({ ...flags, calibration: flags.calibration ?? earlier });
  const busOptions = portOf(flags, saved);
  const wereAbsent = includeAbsent(saved, flags.without ?? []);
  const fingers = FINGERS.filter((finger) => !saved.calibration[finger]?.absent);
  await using setup = await openSetup(busOptions, signal);
  using talk = new Dialogue(signal);
  const bench: Workbench = { talk, setup, saved, maxSpeed: flags.maxSpeed };
  talk.say(`${describePort(flags.serialPort)}. Enter takes the first choice, and Ctrl-C stops.`);

  const needIds = await talk.choose('Step 1 of 3. Do any servos need their ids? A new one has id 1.', [
    'no',
    'yes',
  ]);
  if (needIds === 'yes') await assignIds(bench, busOptions);

  talk.say(
    'If "sonic-hand doctor" found position limits stored in the servos, answer "reset" to clear them.',
  );
  const go = await talk.ask(
    'Step 2 of 3. Connect every finger that is built, keep clear of it, and press Enter.',
  );
  await settleIds(bench);
  const results = await matchFingers(bench, fingers, go === 'reset');
  const those = (...kinds: unknown[]): Finger[] =>
    fingers.filter((finger) => kinds.includes(results.get(finger)));
  if (those('moved').length === 0) {
    throw new SonicHandError('hardware', 'No finger moved, so no file was saved. Run "sonic-hand doctor".');
  }

  talk.say("Step 3 of 3. With a finger closed, each horn should line up with its servo's centre plane.");
  talk.say('Once they do, type "stops", so that the finger is never driven against its own ends.');
  for (const finger of those('moved')) {
    if (!(await tuneFinger(bench, finger))) results.set(finger, 'failed');
  }
  for (const finger of those('silent', 'unseen')) await passOver(bench, finger, wereAbsent.includes(finger));
  await finish(bench, output, those('failed'));
}

/** A finger that the file marks as absent may have been built since, so it is tried if it has ids of its own. */
function includeAbsent(saved: SavedCalibration, without: Finger[]): Finger[] {
  const included: Finger[] = [];
  for (const finger of FINGERS) {
    const { ids, absent } = saved.calibration[finger] ?? {};
    if (!absent || !ids || without.includes(finger)) continue;
    if (servosOf(saved).some(({ id }) => ids.includes(id))) continue;
    saved.calibration[finger] = { ...saved.calibration[finger], absent: false };
    included.push(finger);
  }
  return included;
}

/** A finger that did not move is absent only if the owner says so, or has said so before. */
async function passOver({ talk, saved }: Workbench, finger: Finger, wasAbsent: boolean): Promise<void> {
  const question = `The ${finger} did not move. Is it built, or absent from this hand?`;
  const absent = wasAbsent || (await talk.choose(question, ['built', 'absent'], 'built')) === 'absent';
  saved.calibration[finger] = { ...saved.calibration[finger], absent };
  talk.say(
    absent
      ? `The ${finger} is marked as absent. Run calibrate again once it is built.`
      : `The ${finger} is NOT calibrated. Run "sonic-hand doctor", and then calibrate again.`,
  );
}

/** Saves the result. After a failed finger it goes into a file of its own, so that it is neither used nor lost. */
async function finish(
  { talk, saved }: Workbench,
  output: string | undefined,
  failed: Finger[],
): Promise<void> {
  const calibration = mapFingers((finger) => checkFinger(finger, saved.calibration[finger]));
  const path = output && failed.length > 0 ? `${output}.unfinished` : output;
  if (path) {
    talk.say(`Result: ${JSON.stringify(calibration)}`); // Shown first, in case the save fails.
    await saveCalibration(path, { ...saved, calibration });
  }
  if (failed.length > 0) {
    const kept = path ? ` ${output} was not written. To go on, run calibrate with --calibration ${path}` : '';
    throw new SonicHandError('hardware', `Calibration failed for: ${failed.join(', ')}.${kept}`);
  }
  const byItself = path === SAVED_CALIBRATION ? ', which is the default for commands in this folder.' : '';
  talk.say(
    path
      ? `Saved. Use it with --calibration ${path}${byItself}`
      : 'Done. On the emulator, only --output saves a file.',
  );
}

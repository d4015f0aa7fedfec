import { createInterface } from 'node:readline';
import { abortable, messageOf, SonicHandError, sleep, throwIfAborted, type Clock } from '../../core/index.js';
import { AmazingHand, GESTURES, loadMovement, MAX_MOVEMENT_MS } from '../../hand/index.js';
import {
  fingersBeyondLimits,
  recordedPose,
  recordMovement,
  saveMovement,
  type Finger,
  type GestureName,
  type HandReading,
  type Movement,
} from '../../hand/index.js';
import type { HandFlags } from '../hand-flags.js';
import { describeHand, handOptionsOf, openHand } from '../hand.js';
import { prepareOutput } from '../output-file.js';
import { Reporter } from '../report.js';
import { UsageError } from '../usage.js';

export interface MovementFlags extends HandFlags {
  json?: boolean;
}

export interface RecordFlags extends MovementFlags {
  pose?: boolean;
  seconds?: number;
}

export async function gesture(names: string[], flags: MovementFlags, signal: AbortSignal): Promise<void> {
  const unknown = names.find((name) => !Object.hasOwn(GESTURES, name.toLowerCase()));
  if (unknown !== undefined)
    throw new UsageError(
      `There is no gesture ${JSON.stringify(unknown)}. Choose from: ${Object.keys(GESTURES).join(', ')}.`,
    );
  using reporter = startReport(flags);
  await using hand = await openHand(flags, reporter.logger, signal);
  for (const name of names.map((each) => each.toLowerCase() as GestureName)) {
    await hand.gesture(name, { signal });
    reporter.show({ type: 'gesture', name });
  }
  await hand.release();
}

/** Every file is read before the hand moves. */
export async function play(files: string[], flags: MovementFlags, signal: AbortSignal): Promise<void> {
  const movements: { file: string; movement: Movement }[] = [];
  for (const file of files) {
    const movement = await loadMovement(file).catch((cause: unknown) => {
      throw new SonicHandError('invalid_data', `${file}: ${messageOf(cause)}`, { cause });
    });
    movements.push({ file, movement });
  }
  using reporter = startReport(flags);
  await using hand = await openHand(flags, reporter.logger, signal);
  for (const { file, movement } of movements) {
    await hand.play(movement, { signal });
    reporter.show({ type: 'played', file });
  }
  await hand.release();
}

export async function record(file: string, flags: RecordFlags, signal: AbortSignal): Promise<void> {
  await prepareOutput(file);
  using reporter = startReport(flags);
  const options = await handOptionsOf(flags);
  await using hand = await AmazingHand.open({ ...options, logger: reporter.logger, signal });
  await hand.release();
  const task = flags.pose ? 'Pose its fingers' : 'It is being recorded: move its fingers';
  const end = flags.seconds ? `within ${flags.seconds} s` : 'and then press Enter';
  reporter.show({ type: 'progress', message: `The hand is limp. ${task} ${end}. Ctrl-C saves nothing.` });

  const beyondLimits = new Set<Finger>();
  async function read(): Promise<HandReading> {
    const reading = await hand.read({ signal });
    for (const finger of fingersBeyondLimits(reading.pose)) beyondLimits.add(finger);
    return reading;
  }
  const movement = await capture({ read }, options.clock, flags, signal);
  throwIfAborted(signal);
  for (const finger of beyondLimits) {
    reporter.logger.warn(
      `The ${finger} went beyond its limits, and was saved at the limit. If it did not, run "sonic-hand calibrate": its ids may be swapped.`,
    );
  }
  const { keyframes, timesMs } = movement;
  if (!flags.pose && !timesMs) reporter.logger.warn('The hand did not move, so only its pose was saved.');
  await saveMovement(file, movement);
  reporter.show({ type: 'recorded', file, keyframes: keyframes.length, durationMs: timesMs?.at(-1) ?? 0 });
}

async function capture(
  hand: Pick<AmazingHand, 'read'>,
  clock: Clock,
  flags: RecordFlags,
  signal: AbortSignal,
): Promise<Movement> {
  const durationMs = flags.seconds ? flags.seconds * 1000 : MAX_MOVEMENT_MS;
  if (flags.pose) {
    await (flags.seconds ? sleep(clock, durationMs, signal) : abortable(enterPressed(), signal));
    return { keyframes: [recordedPose((await hand.read()).pose)] };
  }
  const ended = new AbortController();
  const recording = recordMovement(hand, {
    clock,
    durationMs,
    stop: AbortSignal.any([signal, ended.signal]),
  });
  try {
    if (!flags.seconds) await Promise.race([enterPressed(), recording]);
    else await recording;
  } finally {
    ended.abort();
  }
  return recording;
}

async function enterPressed(): Promise<void> {
  // The terminal keeps its own line editing, so that Ctrl-C stays a signal.
  const lines = createInterface({ input: process.stdin, terminal: false });
  const { done } = await lines[Symbol.asyncIterator]().next();
  lines.close();
  if (done)
    throw new UsageError('The input ended before Enter, so nothing was saved. In a script, give --seconds.');
}

function startReport(flags: MovementFlags): Reporter {
  const reporter = new Reporter(flags.json ?? false);
  reporter.show({ type: 'hand', real: Boolean(flags.serialPort), description: describeHand(flags) });
  return reporter;
}

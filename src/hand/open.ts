import { checkRange, SonicHandError, systemClock, throwIfAborted } from '../core/index.js';
import { BAUD_RATE } from './bus/byte-link.js';
import { checkHealth } from './bus/faults.js';
import { Servos } from './bus/servos.js';
import { joinBus, type BusLease } from './bus/shared-bus.js';
import { ServoMapping } from './calibration/calibration.js';
import { FirstClose } from './motion/first-close.js';
import { readStallOptions, ServoMonitor } from './motion/monitor.js';
import { MAX_SPEED, Motion } from './motion/motion.js';
import type { HandOptions, HandWarningEvent } from './types.js';

/** One servo of each finger of a left hand that is set up to share a bus, on ids 11 to 18. */
const SECOND_HAND_IDS = [11, 13, 15, 17];

/** Opens the port, checks the servos and switches their torque off. */
export async function openServos(
  options: HandOptions,
  onWarning: (warning: HandWarningEvent) => void,
): Promise<{ lease: BusLease; motion: Motion }> {
  const { port, clock = systemClock, signal } = options;
  const maxSpeed = checkRange('maxSpeed', options.maxSpeed ?? MAX_SPEED, 30, MAX_SPEED);
  const timeoutMs = checkRange('timeoutMs', options.timeoutMs ?? 100, 1, 60_000);
  const baudRate = checkRange('baudRate', options.baudRate ?? BAUD_RATE, 9600, BAUD_RATE);
  const stall = readStallOptions(options.stall);
  const mapping = new ServoMapping(options.calibration, options.handedness);
  throwIfAborted(signal);

  const ids = mapping.servos.map(({ id }) => id);
  const lease = await joinBus(port, ids, clock, baudRate);
  const servos = new Servos(lease.bus, mapping.servos, timeoutMs);
  try {
    await identifyHand(servos, mapping, options);
    // A program that crashed may have left the servos straining.
    await servos.setTorque(0);
    for (const reading of await servos.read(signal)) checkHealth(reading, true);
  } catch (error) {
    await lease.leave();
    throw error;
  }
  const monitor = new ServoMonitor(servos, clock, stall, onWarning);
  const firstClose = new FirstClose(options.calibration, stall.tolerance);
  return { lease, motion: new Motion({ servos, mapping, monitor, firstClose, clock, maxSpeed }) };
}

/**
 * Checks that the servos are the hand that was asked for. A left hand is on ids 1 to 8 only when it is alone, and
 * its ids 11 to 18 come in two orders, so neither is guessed. Writes nothing.
 */
async function identifyHand(
  servos: Servos,
  mapping: ServoMapping,
  { calibration, handedness, logger, signal }: HandOptions,
): Promise<void> {
  const guessed = handedness === 'left' && mapping.fingers.some((finger) => !calibration?.[finger]?.ids);
  const [identified] = await Promise.allSettled([servos.identify(logger, signal)]);
  const others = SECOND_HAND_IDS.filter((other) => !mapping.servos.some(({ id }) => id === other));
  if (guessed && (await servos.probe(others, signal)).length > 0) {
    throw new SonicHandError(
      'invalid_argument',
      'Servos answer on ids 11 to 18, where a left hand often is, and nothing names the ids of this one. ' +
        'Run "sonic-hand calibrate --left", or name them from index to thumb with --ids or in the calibration: ' +
        "15,16,13,14,11,12,17,18 in Pollen's drawing, 11-18 in its Python demo, or 1-8.",
    );
  }
  if (identified.status === 'rejected') throw identified.reason;
}

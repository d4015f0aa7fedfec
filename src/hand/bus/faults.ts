import { SonicHandError } from '../../core/index.js';
import type { Servo } from '../calibration/calibration.js';
import type { Finger } from '../pose.js';
import { MAX_POSITION } from './protocol.js';

/** What is wrong with a servo. `setup` is a wrong model, a wrong mode or torque that will not switch on. */
export type ServoFault = 'stall' | 'overload' | 'temperature' | 'voltage' | 'sensor' | 'setup';

const WAY_OUT: Record<ServoFault, string> = {
  stall: 'Free the finger, or narrow its limits in the calibration.',
  overload: 'Free the finger; if the fault stays, switch the power off and on.',
  temperature: 'Let it cool before going on.',
  voltage: 'Use a 5 V supply of 2 A or more, and switch the power off and on.',
  sensor: 'Switch the power off and on; if the fault stays, replace the servo.',
  setup: 'Check that this port leads to an Amazing Hand with SCS0009 servos in position mode.',
};

export const servoName = ({ id, finger }: Servo): string => `${id} (${finger})`;

/**
 * A servo answered, but is not fit to move. The error's code is `hardware`. A servo that does not answer
 * gives a `timeout` error instead.
 */
export class ServoFaultError extends SonicHandError {
  /** The name of this class. */
  override name = 'ServoFaultError';
  /** The servo's id on the bus. */
  readonly id: number;
  /** The finger that the servo drives. */
  readonly finger: Finger;
  /** What is wrong with the servo. */
  readonly fault: ServoFault;

  /** `symptom` completes the sentence "Servo 3 (middle) ...". `advice` replaces the fault's usual one. */
  constructor(
    servo: { id: number; finger: Finger },
    fault: ServoFault,
    symptom: string,
    advice: string = WAY_OUT[fault],
  ) {
    super('hardware', `Servo ${servoName(servo)} ${symptom}. ${advice}`);
    this.id = servo.id;
    this.finger = servo.finger;
    this.fault = fault;
  }
}

export interface Reading {
  servo: Servo;
  /** In steps. */
  position: number;
  /** The share of full drive, 0 to 1. */
  load: number;
  volts: number;
  celsius: number;
  faultBits: number;
}

/** A little under the servo's own cut-out at 70 °C. */
const MAX_CELSIUS = 65;
/** The hand is made for 5 V, and some revisions of the servo take no more than 6 V. */
export const MIN_VOLTS = 4;
const MAX_VOLTS = 6.5;

/** The supply has dipped, which leaves a servo limp or with its voltage bit set until it is restarted. */
export function powerFault({ servo, volts }: Reading, symptom: string): ServoFaultError {
  return new ServoFaultError(
    servo,
    'voltage',
    `${symptom}, and its supply now reads ${volts.toFixed(1)} V`,
    'Switch the power off and on. If it happens again, check the power cable, and that the supply gives 2 A or more.',
  );
}

/** What a reading says is wrong. A supply sags under load, so low volts count only `atRest`, or when the servo objects. */
export function faultOf(reading: Reading, atRest: boolean): ServoFaultError | undefined {
  const { servo, position, volts, celsius, faultBits } = reading;
  const objects = (faultBits & 0x01) !== 0;
  if (volts > MAX_VOLTS || ((atRest || objects) && volts < MIN_VOLTS))
    return new ServoFaultError(servo, 'voltage', `has the wrong supply voltage, ${volts.toFixed(1)} V`);
  if (objects) return powerFault(reading, 'reports a power fault');
  if (faultBits & 0x04 || celsius >= MAX_CELSIUS)
    return new ServoFaultError(servo, 'temperature', `is overheating, at ${celsius} °C`);
  if (faultBits & 0x28) return new ServoFaultError(servo, 'overload', 'reports an overload');
  if (faultBits || position > MAX_POSITION)
    return new ServoFaultError(servo, 'sensor', 'reports a fault or an impossible position');
  return undefined;
}

export function checkHealth(reading: Reading, atRest: boolean): void {
  const fault = faultOf(reading, atRest);
  if (fault) throw fault;
}

/** Throws only if the reading's position cannot be true. */
export function checkSensor({ servo, position }: Reading): void {
  if (position > MAX_POSITION) throw new ServoFaultError(servo, 'sensor', 'reports an impossible position');
}

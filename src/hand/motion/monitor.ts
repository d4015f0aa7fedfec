import { checkKeys, checkRange, type Clock } from '../../core/index.js';
import {
  checkHealth,
  MIN_VOLTS,
  powerFault,
  ServoFaultError,
  servoName,
  type Reading,
} from '../bus/faults.js';
import { STEPS_PER_DEGREE } from '../bus/protocol.js';
import type { Servos } from '../bus/servos.js';
import type { Servo } from '../calibration/calibration.js';
import type { HandWarningEvent, StallOptions } from '../types.js';

/** A servo that has turned less than this has not moved: its sensor alone can differ by a step or two. */
const STILL_STEPS = 3;
/** A warning here leaves time to put an object down before the fault at 65 °C releases it. */
const WARM_CELSIUS = 58;

/** A servo that has stood at `position` since some reading. */
interface Standstill {
  position: number;
  /** When it was last seen short of its goal, if its latest reading was. */
  shortAt: number | undefined;
  /** How long it has been short of its goal. */
  shortMs: number;
  /** Since when its load has been high. */
  loadedAt: number | undefined;
}

export function readStallOptions(given: StallOptions = {}): Required<StallOptions> {
  checkKeys('stall', given, ['load', 'timeMs', 'tolerance']);
  return {
    load: checkRange('stall.load', given.load ?? 0.8, 0.1, 1),
    timeMs: checkRange('stall.timeMs', given.timeMs ?? 500, 100, 5000),
    // Soft shells that touch can keep a servo a little short of its goal.
    tolerance: checkRange('stall.tolerance', given.tolerance ?? 8, 1, 30),
  };
}

/** Reads the servos, and throws when one is unhealthy or stalled. */
export class ServoMonitor {
  readonly stall: Required<StallOptions>;
  readonly #servos: Servos;
  readonly #clock: Clock;
  readonly #onWarning: (warning: HandWarningEvent) => void;
  readonly #standstills = new Map<Servo, Standstill>();
  /** Each warning is given once for a servo while torque stays on. */
  readonly #warned = new Set<string>();

  constructor(
    servos: Servos,
    clock: Clock,
    stall: Required<StallOptions>,
    onWarning: (warning: HandWarningEvent) => void,
  ) {
    this.#servos = servos;
    this.#clock = clock;
    this.stall = stall;
    this.#onWarning = onWarning;
  }

  /** Whether a servo is further from its goal than the tolerance. */
  isShort(reading: Reading): boolean {
    return this.shortBy(reading) > this.stall.tolerance;
  }

  /** How many degrees a servo is from its goal. */
  shortBy({ servo, position }: Reading): number {
    return Math.abs((this.#servos.goalOf(servo) ?? position) - position) / STEPS_PER_DEGREE;
  }

  /** Reads all servos, or some. `limp`: they have no torque, so they cannot stall and their supply must not sag. */
  async check(limp: boolean, signal: AbortSignal, servos?: Servo[]): Promise<Reading[]> {
    const readings = await this.#servos.read(signal, servos);
    for (const reading of readings) {
      checkHealth(reading, limp);
      if (reading.celsius >= WARM_CELSIUS)
        this.#warn(reading, 'temperature', `is at ${reading.celsius} °C. Let it rest.`);
      if (!limp) await this.#checkStall(reading, signal);
    }
    return readings;
  }

  /** The error for a servo that does not move. One that has lost its power has not stalled. */
  async stallError(reading: Reading, signal: AbortSignal, symptom: string): Promise<ServoFaultError> {
    const { servo, volts, load } = reading;
    // A servo that strains pulls the supply down by itself.
    const starved = volts < MIN_VOLTS && load < this.stall.load;
    const limp = starved || (await this.#servos.withoutTorque([servo], signal)).length > 0;
    return limp ? powerFault(reading, 'lost power') : new ServoFaultError(servo, 'stall', symptom);
  }

  /** Forgets what it has seen, once torque is off. */
  reset(): void {
    this.#standstills.clear();
    this.#warned.clear();
  }

  /** A stall is a servo that is short of its goal and does not move. Load alone is none: some healthy servos report 100%. */
  async #checkStall(reading: Reading, signal: AbortSignal): Promise<void> {
    const { servo, position, load } = reading;
    const { timeMs } = this.stall;
    const now = this.#clock.now();
    const short = this.isShort(reading);
    let still = this.#standstills.get(servo);
    if (!still || Math.abs(position - still.position) > STILL_STEPS) {
      still = { position, shortAt: undefined, shortMs: 0, loadedAt: undefined };
      this.#standstills.set(servo, still);
    }
    if (short) still.shortMs += now - (still.shortAt ?? now);
    still.shortAt = short ? now : undefined;
    still.loadedAt = load >= this.stall.load ? (still.loadedAt ?? now) : undefined;

    const percent = `${Math.round(load * 100)}%`;
    const straining = still.loadedAt !== undefined && now - still.loadedAt >= timeMs;
    if (short && straining && still.shortMs >= timeMs)
      throw await this.stallError(reading, signal, `stalled at ${percent} load`);
    // A servo with little load gets longer, since its goal may have been lost and sent again.
    if (short && still.shortMs >= 3 * timeMs)
      throw await this.stallError(reading, signal, 'stalled short of its goal');
    if (!short && straining)
      this.#warn(
        reading,
        'load',
        `reports ${percent} load at its goal. Check its offsets, and that nothing presses on it.`,
      );
  }

  #warn({ servo }: Reading, warning: HandWarningEvent['warning'], symptom: string): void {
    const key = `${servo.id} ${warning}`;
    if (this.#warned.has(key)) return;
    this.#warned.add(key);
    this.#onWarning({ type: 'warning', warning, ...servo, message: `Servo ${servoName(servo)} ${symptom}` });
  }
}

import { sleep, throwIfAborted, type Clock } from '../../core/index.js';
import { ServoFaultError, type Reading } from '../bus/faults.js';
import { STEPS_PER_DEGREE } from '../bus/protocol.js';
import type { Goal, Servos } from '../bus/servos.js';
import type { Servo, ServoMapping } from '../calibration/calibration.js';
import { between, mapFingers, travel, type Finger, type Pose } from '../pose.js';
import type { FirstClose } from './first-close.js';
import type { ServoMonitor } from './monitor.js';
import { route } from './route.js';

// Speeds are in degrees a second.
/** Pollen's own top speed. */
export const MAX_SPEED = 400;
/** The speed of the servo's life test; passed only to keep up with a schedule or a stream of poses. */
export const CRUISE_SPEED = 240;
const START_SPEED = 60;
const MIN_SPEED = 30;

const WATCH_EVERY_MS = 100;
const MAX_WATCH_MS = 200;
/** A pause at the end of a move, so that no servo reverses at speed and the rate of goals stays bounded. */
export const SETTLE_MS = 20;
/** How long before a waypoint the servos may be read: at top speed they are then 2° from it. */
const MAX_LEAD_MS = 5;
const MAY_BE_SWAPPED =
  'stalled as its finger first closed. If it bent backward, its ids are swapped: run "sonic-hand calibrate"';
/** The most load that a finger keeps on an object: half of what the servo calls an overload. */
export const GRIP_LOAD = 0.4;

export interface MotionParts {
  servos: Servos;
  mapping: ServoMapping;
  monitor: ServoMonitor;
  firstClose: FirstClose;
  clock: Clock;
  maxSpeed: number;
}

/** `goal` is the last pose that was sent. A limp hand has none, as anything may have moved it. */
type MotionState = { name: 'limp' } | { name: 'engaging' } | { name: 'moving' | 'holding'; goal: Pose };

/** Moves the hand along safe routes, and watches the servos for as long as they have torque. */
export class Motion {
  readonly parts: MotionParts;
  /** The fingers that press on an object. Their load is limited until they get a new goal. */
  readonly #gripping = new Set<Finger>();
  #state: MotionState = { name: 'limp' };
  #watchedAt = -Infinity;
  /** How long the last reading of all servos took. A USB adapter can add 16 ms to each reply. */
  #watchMs = 0;

  constructor(parts: MotionParts) {
    this.parts = parts;
  }

  /** Whether any servo may have torque. */
  get powered(): boolean {
    return this.#state.name !== 'limp';
  }

  get gripping(): boolean {
    return this.#gripping.size > 0;
  }

  /** The last pose that was sent. Call `engage` first. */
  get goal(): Pose {
    if ('goal' in this.#state) return this.#state.goal;
    throw new Error('The hand has no goal before it is engaged.');
  }

  reachable(pose: Pose): Pose {
    return this.parts.mapping.reachable(pose);
  }

  /** Switches torque on where the hand stands, unless it is on. Returns the present pose. */
  async engage(signal: AbortSignal): Promise<Pose> {
    return 'goal' in this.#state ? this.#state.goal : this.#holdInPlace(signal);
  }

  /** Stops a move that was abandoned on its way. */
  async halt(signal: AbortSignal): Promise<void> {
    if (this.#state.name === 'moving') await this.#holdInPlace(signal);
  }

  /** The speed that passes through `targets` in `longestMs` at most, and otherwise cruises or takes `shortestMs`. */
  speedFor(targets: Pose[], shortestMs: number, longestMs: number): number {
    let at = this.goal;
    let degrees = 0;
    let stopsMs = 2 * SETTLE_MS * targets.length;
    for (const target of targets) {
      for (const stop of route(at, target)) {
        degrees += travel(at, stop);
        stopsMs += Math.max(0, this.#watchMs - MAX_LEAD_MS);
        at = stop;
      }
    }
    const speedWithin = (ms: number): number => (1000 * degrees) / Math.max(1, ms);
    const unhurried = Math.min(CRUISE_SPEED, speedWithin(shortestMs));
    return Math.max(MIN_SPEED, unhurried, speedWithin(longestMs - stopsMs));
  }

  /**
   * Passes along the route without stopping, and resolves once the servos report that they have arrived. A caller
   * that holds the pose anyway needs no `settleMs`.
   */
  async moveTo(target: Pose, signal: AbortSignal, speed = CRUISE_SPEED, settleMs = SETTLE_MS): Promise<void> {
    const stops = route(await this.engage(signal), target);
    for (const stop of stops) {
      await this.#stepToward(stop, speed, signal);
      const { travelMs, goals } = await this.#setOut(stop, speed, signal);
      if (stop === stops.at(-1)) await this.#confirm(travelMs + settleMs, travelMs, signal, goals);
      else await this.#pass(travelMs, signal, goals);
    }
  }

  /** Sends a pose to the servos whose goal it changes, and does not wait. Speeds are in steps a second. */
  async send(pose: Pose, speedOf: (servoIndex: number) => number): Promise<Goal[]> {
    const { mapping, servos } = this.parts;
    const goals = this.#goals(pose, speedOf).filter((goal) => goal.position !== servos.goalOf(goal));
    for (const { id, finger } of mapping.servos) {
      if (goals.some((goal) => goal.id === id)) this.#gripping.delete(finger);
    }
    this.#state = { name: 'moving', goal: this.reachable(pose) };
    await servos.setGoals(goals);
    return goals;
  }

  /** Waits until all servos are at their goals, which takes about `travelMs`. */
  arrive(travelMs: number, signal: AbortSignal): Promise<void> {
    return this.#confirm(travelMs + SETTLE_MS, travelMs, signal);
  }

  /** Looks after `waitMs` whether the servos of `goals` have arrived, and gives late ones their `travelMs` again. */
  async #confirm(waitMs: number, travelMs: number, signal: AbortSignal, goals?: Goal[]): Promise<void> {
    const { clock, monitor, servos } = this.parts;
    await this.holdUntil(clock.now() + waitMs, signal);
    let deadline: number | undefined;
    for (;;) {
      const askedAt = clock.now();
      const short = this.#shortOf(goals, await this.watch(signal));
      if (!short[0]) break;
      if (deadline === undefined) {
        // The frame may have been lost, so it goes once more and gets its time again.
        await servos.repeatGoals(short.map(({ servo }) => servo));
        deadline = clock.now() + travelMs + monitor.stall.timeMs;
      }
      if (askedAt > deadline) throw await monitor.stallError(short[0], signal, 'stalled short of its goal');
      await sleep(clock, SETTLE_MS, signal);
    }
    if (this.#state.name === 'moving') this.#state = { name: 'holding', goal: this.#state.goal };
  }

  /** Limits the load of these fingers, which press on an object, until they get a new goal. */
  press(fingers: Finger[]): void {
    for (const finger of fingers) this.#gripping.add(finger);
  }

  /** Waits until the clock reads `time`, watching the servos meanwhile. */
  async holdUntil(time: number, signal: AbortSignal): Promise<void> {
    const { clock } = this.parts;
    for (;;) {
      const next = Math.max(clock.now(), this.#watchedAt + WATCH_EVERY_MS);
      // A reading that would end late is left to the next move.
      if (next + this.#watchMs + SETTLE_MS >= time) break;
      await sleep(clock, next - clock.now(), signal);
      await this.watch(signal);
    }
    await sleep(clock, time - clock.now(), signal);
  }

  /** Reads and checks every servo, and eases any finger that grips too hard. */
  async watch(signal: AbortSignal): Promise<Reading[]> {
    const { clock, monitor } = this.parts;
    const start = clock.now();
    const readings = await monitor.check(!this.powered, signal);
    this.#watchedAt = clock.now();
    // Capped, so that a round of retries cannot put off the next reading for long.
    this.#watchMs = Math.min(this.#watchedAt - start, MAX_WATCH_MS);
    this.#noteClosing(readings);
    await this.#checkGrip(readings, signal);
    await this.#easeGrip(readings);
    return readings;
  }

  /** Switches torque off. Returns the servos that did not confirm it. */
  release(): Promise<Servo[]> {
    this.#state = { name: 'limp' };
    this.#gripping.clear();
    this.parts.monitor.reset();
    return this.parts.servos.setTorque(0);
  }

  /** Starts a straight move. All servos arrive together, which keeps each finger on a line inside its limits. */
  async #setOut(
    pose: Pose,
    speed: number,
    signal: AbortSignal,
  ): Promise<{ travelMs: number; goals: Goal[] }> {
    const { mapping, maxSpeed } = this.parts;
    throwIfAborted(signal);
    const from = mapping.steps(this.goal);
    const distances = mapping.steps(pose).map((position, i) => Math.abs(position - (from[i] as number)));
    const seconds = Math.max(...distances) / (Math.min(speed, maxSpeed) * STEPS_PER_DEGREE);
    const goals = await this.send(pose, (i) => (distances[i] as number) / seconds);
    return { travelMs: seconds * 1000, goals };
  }

  /** Reads the servos as they near a waypoint, so that they can go on without stopping. Waits for any that is late. */
  async #pass(travelMs: number, signal: AbortSignal, goals: Goal[]): Promise<Reading[]> {
    const { clock } = this.parts;
    await this.holdUntil(clock.now() + travelMs - Math.min(this.#watchMs, MAX_LEAD_MS), signal);
    const readings = await this.watch(signal);
    if (this.#shortOf(goals, readings).length > 0) await this.#confirm(SETTLE_MS, travelMs, signal, goals);
    return readings;
  }

  /** Leads uncalibrated fingers in steps, until they may go straight to `pose`. */
  async #stepToward(pose: Pose, speed: number, signal: AbortSignal): Promise<void> {
    const { clock, firstClose, monitor, servos } = this.parts;
    let progress = { pose: this.goal, at: clock.now() };
    for (let next; (next = firstClose.step(this.goal, pose)) !== pose;) {
      const { travelMs, goals } = await this.#setOut(next, speed, signal);
      const readings = await this.#pass(travelMs, signal, goals);
      if (travel(progress.pose, next) >= 1) {
        progress = { pose: next, at: clock.now() };
        continue;
      }
      const late = readings.filter(({ servo }) => firstClose.unproven(pose).includes(servo.finger));
      const [stuck] = late.sort((a, b) => monitor.shortBy(b) - monitor.shortBy(a));
      if (stuck && clock.now() - progress.at > monitor.stall.timeMs)
        throw await monitor.stallError(stuck, signal, MAY_BE_SWAPPED);
      // Nothing acknowledges a goal, so the last step may have been lost.
      await servos.repeatGoals(late.map(({ servo }) => servo));
      await sleep(clock, SETTLE_MS, signal);
    }
  }

  /** The readings of the servos of `goals`, or of all, that are not at their goals. */
  #shortOf(goals: Goal[] | undefined, readings: Reading[]): Reading[] {
    const isMeant = ({ servo }: Reading): boolean => goals?.some(({ id }) => id === servo.id) ?? true;
    return readings.filter((reading) => isMeant(reading) && this.parts.monitor.isShort(reading));
  }

  /** A finger has closed as far as its goal, less what its slower servo is short of that. */
  #noteClosing(readings: Reading[]): void {
    const { firstClose, mapping, monitor } = this.parts;
    if (!('goal' in this.#state)) return;
    for (const finger of mapping.fingers) {
      const own = readings.filter(({ servo }) => servo.finger === finger);
      firstClose.saw(finger, this.goal[finger].flex - Math.max(...own.map((each) => monitor.shortBy(each))));
    }
  }

  /** A finger that has lost its torque rests short of its goal too, but with no load. */
  async #checkGrip(readings: Reading[], signal: AbortSignal): Promise<void> {
    const unloaded = readings.filter(({ servo, load }) => this.#gripping.has(servo.finger) && load === 0);
    const [limp] = await this.parts.servos.withoutTorque(
      unloaded.map(({ servo }) => servo),
      signal,
    );
    if (limp) throw new ServoFaultError(limp, 'voltage', 'lost its torque during a grip');
  }

  /** A servo's force grows with its distance from its goal, so the goal moves halfway back to the finger. */
  async #easeGrip(readings: Reading[]): Promise<void> {
    const { mapping, servos } = this.parts;
    const state = this.#state;
    const tight = readings.filter(({ servo, load }) => this.#gripping.has(servo.finger) && load > GRIP_LOAD);
    if (tight.length === 0 || !('goal' in state)) return;
    const measured = mapping.pose(readings.map(({ position }) => position));
    const eased = mapFingers((finger) => {
      if (!tight.some(({ servo }) => servo.finger === finger)) return state.goal[finger];
      const close = travel(state.goal, { ...state.goal, [finger]: measured[finger] }) < 1;
      return close ? measured[finger] : between(measured[finger], state.goal[finger], 0.5);
    });
    this.#state = { ...state, goal: this.reachable(eased) };
    const goals = this.#goals(eased, () => this.#startSpeed * STEPS_PER_DEGREE);
    await servos.setGoals(goals.filter((goal) => goal.position !== servos.goalOf(goal)));
  }

  /** A servo heads for its old goal when torque comes on, so the goal is first set to where it is. */
  async #holdInPlace(signal: AbortSignal): Promise<Pose> {
    const { mapping, servos } = this.parts;
    const measured = mapping.pose((await this.watch(signal)).map(({ position }) => position));
    const held = this.#state;
    const pose = this.reachable(
      mapFingers((finger) => ('goal' in held && this.#gripping.has(finger) ? held.goal : measured)[finger]),
    );
    const goals = this.#goals(pose, () => this.#startSpeed * STEPS_PER_DEGREE);
    this.#state = { name: 'engaging' };
    // Twice, as nothing acknowledges it and a lost frame would leave the old goal in force.
    await servos.setGoals(goals);
    await servos.setGoals(goals);
    const [limp] = await servos.setTorque(1);
    if (limp) throw new ServoFaultError(limp, 'setup', 'does not confirm that its torque is on');
    this.#state = { name: 'moving', goal: pose };
    await this.arrive((1000 * travel(measured, pose)) / this.#startSpeed, signal);
    return pose;
  }

  get #startSpeed(): number {
    return Math.min(START_SPEED, this.parts.maxSpeed);
  }

  #goals(pose: Pose, speedOf: (servoIndex: number) => number): Goal[] {
    const { mapping } = this.parts;
    const positions = mapping.steps(pose);
    return mapping.servos.map(({ id }, i) => ({ id, position: positions[i] as number, speed: speedOf(i) }));
  }
}

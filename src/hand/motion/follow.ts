import { abortable, sleep } from '../../core/index.js';
import { STEPS_PER_DEGREE } from '../bus/protocol.js';
import type { Servo } from '../calibration/calibration.js';
import { between, confine, mapFingers, travel, type PartialPose, type Pose } from '../pose.js';
import type { PoseSource } from '../types.js';
import { CRUISE_SPEED, SETTLE_MS, type Motion } from './motion.js';
import { PoseReader } from './pose-reader.js';
import { route } from './route.js';

/** A finger that is further behind than this at cruising speed goes faster, up to the hand's limit. */
const CATCH_UP_MS = 60;
/** A change of more degrees than this is no continuous movement, so it takes the route around the thumb. */
const JUMP = 30;
/** The slower servo of a finger gets at least this share of the speed, in case it is further behind than reckoned. */
const MIN_SPEED_SHARE = 0.25;
/** However short `idleMs` is, the gap between two poses of a stream must not switch torque off. */
const MIN_IDLE_MS = 1000;

export interface IdleRule {
  /** How long the source may give nothing before `onIdle` switches torque off. */
  idleMs: number;
  onIdle(): Promise<unknown>;
}

/**
 * Sends the newest pose of a source every 20 ms, and reads one servo in between: reading all eight would hold the
 * next goal back by 130 ms on a slow USB adapter.
 */
export class Follower {
  readonly #motion: Motion;
  readonly #signal: AbortSignal;
  /** Where the fingers should be by now, given their goals and speeds, and when that was worked out. */
  #reckoned: { pose: Pose; at: number; speed: number } | undefined;
  #readings = 0;

  constructor(motion: Motion, signal: AbortSignal) {
    this.#motion = motion;
    this.#signal = signal;
  }

  /** Resolves once the hand has reached the last pose. It may have gone limp since, by the `idle` rule. */
  async run(source: PoseSource, idle?: IdleRule): Promise<void> {
    const motion = this.#motion;
    const { clock, maxSpeed } = motion.parts;
    // Torque comes on before the source is read, so that its first poses are not kept waiting.
    await motion.engage(this.#signal);
    const reader = new PoseReader(source);
    try {
      let lastPoseAt = clock.now();
      while (!reader.done) {
        const start = clock.now();
        const wanted = reader.take();
        if (wanted) {
          await this.#aim(wanted);
          lastPoseAt = clock.now();
        }
        await this.#checkNextServo();
        await sleep(clock, start + SETTLE_MS - clock.now(), this.#signal);
        const isIdle = idle && clock.now() - lastPoseAt >= Math.max(idle.idleMs, MIN_IDLE_MS);
        if (isIdle && !reader.hasNews && !(await this.#restUntilPose(reader, idle))) return;
      }
    } finally {
      reader.close();
    }
    const behind = travel(this.#position(), motion.goal);
    await motion.arrive((1000 * behind) / Math.min(CRUISE_SPEED, maxSpeed), this.#signal);
  }

  /** Goes limp until the source gives another pose. Returns false if it ends instead. */
  async #restUntilPose(reader: PoseReader, idle: IdleRule): Promise<boolean> {
    await idle.onIdle();
    this.#reckoned = undefined;
    await abortable(reader.ready, this.#signal);
    if (reader.done) return false;
    await this.#motion.engage(this.#signal);
    return true;
  }

  async #aim(wanted: PartialPose): Promise<void> {
    const motion = this.#motion;
    const { mapping, firstClose, clock, maxSpeed } = motion.parts;
    const last = motion.goal;
    const target = motion.reachable(
      mapFingers((finger) =>
        confine({
          flex: wanted[finger]?.flex ?? last[finger].flex,
          side: wanted[finger]?.side ?? last[finger].side,
        }),
      ),
    );
    const detour = travel(last, target) > JUMP ? route(last, target).slice(0, -1) : [];
    if (firstClose.unproven(target).length > 0) detour.push(target);
    for (const stop of detour) {
      await motion.moveTo(stop, this.#signal, maxSpeed);
      this.#reckoned = { pose: motion.goal, at: clock.now(), speed: 0 };
    }

    const pose = this.#position();
    const speed = Math.min(maxSpeed, Math.max(CRUISE_SPEED, (1000 * travel(pose, target)) / CATCH_UP_MS));
    const from = mapping.steps(pose);
    const distances = mapping.steps(target).map((position, i) => Math.abs(position - (from[i] as number)));
    this.#reckoned = { pose, at: clock.now(), speed };
    // A finger's two servos arrive together, which keeps it on a straight line inside its limits.
    await motion.send(target, (i) => {
      const own = distances[i] as number;
      const longest = Math.max(own, distances[i ^ 1] as number, 1);
      return Math.max(MIN_SPEED_SHARE, own / longest) * speed * STEPS_PER_DEGREE;
    });
  }

  #position(): Pose {
    const { goal, parts } = this.#motion;
    if (!this.#reckoned) return goal;
    const { pose, at, speed } = this.#reckoned;
    const reach = (speed * (parts.clock.now() - at)) / 1000;
    return mapFingers((finger) => {
      const way = travel(pose, { ...pose, [finger]: goal[finger] });
      return way <= reach ? goal[finger] : between(pose[finger], goal[finger], reach / way);
    });
  }

  async #checkNextServo(): Promise<void> {
    const { mapping, monitor, servos } = this.#motion.parts;
    const servo = mapping.servos[this.#readings++ % mapping.servos.length] as Servo;
    // A finger that still grips is eased only on a reading of the whole hand.
    const readings = await (this.#motion.gripping
      ? this.#motion.watch(this.#signal)
      : monitor.check(false, this.#signal, [servo]));
    // Nothing acknowledges a goal, so one that the servo has not reached may have been lost.
    await servos.repeatGoals(
      readings.filter((reading) => monitor.isShort(reading)).map(({ servo }) => servo),
    );
  }
}

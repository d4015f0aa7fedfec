import {
  checkOptionNames,
  abortable,
  Broadcast,
  checkRange,
  deferred,
  SonicHandError,
  throwIfAborted,
} from '../core/index.js';
import { checkSensor } from './bus/faults.js';
import { portError, type BusLease } from './bus/shared-bus.js';
import { Follower } from './motion/follow.js';
import { grip } from './motion/grip.js';
import type { Motion } from './motion/motion.js';
import { checkPoseSource } from './motion/pose-reader.js';
import { checkMovement, type Movement } from './movement/movement.js';
import { play } from './movement/play.js';
import { openServos } from './open.js';
import { checkPartialPose, completePose, FINGERS, type PartialPose } from './pose.js';
import { Speller } from './signs/fingerspell.js';
import { gestureNamed, type GestureName } from './signs/gestures.js';
import { signTable, spell, type SignTable } from './signs/spelling.js';
import { TorqueSupervisor } from './torque.js';
import type { FingerspellOptions, FingerspellResult, GripResult, HandEvent, HandOptions } from './types.js';
import type { HandReading, HandState, LetterState, MoveOptions, PoseSource } from './types.js';

interface Parts {
  lease: BusLease;
  motion: Motion;
  torque: TorqueSupervisor;
  events: Broadcast<HandEvent>;
  signs: SignTable;
  idleMs: number;
}

/** Long enough for a gesture to be seen before the next call takes the hand. */
const GESTURE_HOLD_MS = 500;

/**
 * A Pollen Robotics Amazing Hand. Concurrent calls that move it are queued, up to 1,000 of them.
 *
 * Torque comes on with the first move, at the measured position. It goes off after `idleMs`, after a fault and on
 * `close()`, and is read back: the `released` event lists any servo that did not confirm it.
 *
 * While torque is on, every servo is read about ten times a second (four on an adapter with 16 ms of latency, and
 * six during `follow`). A bad reading is taken again after 20 ms, and the second one decides. A fault rejects the
 * running call and the queued ones.
 */
export class AmazingHand implements AsyncDisposable {
  readonly #parts: Parts;
  readonly #speller: Speller;
  readonly #states = new Broadcast<HandState>({ name: 'states()', limit: 1000, dropOldest: true });
  readonly #closed = deferred();
  /** Fires with the reason why the hand has closed. */
  readonly #ended = new AbortController();
  readonly #onLost = (error: SonicHandError): void => void (this.#closing ??= this.#shutDown(error));
  #closing: Promise<void> | undefined;
  #reading: Promise<HandReading> | undefined;

  /** Resolves once the hand is closed, and rejects if its link is lost. */
  readonly closed: Promise<void> = this.#closed.promise;

  private constructor(parts: Parts) {
    this.#parts = parts;
    this.#speller = new Speller(parts.motion, parts.signs);
    parts.lease.bus.onLost.add(this.#onLost);
  }

  /**
   * Opens the port and checks every servo. Torque stays off until the hand is first moved. Servos get 350 ms to
   * start. Rejects for a missing id, an STS servo, a servo set to rotate without end, or a supply outside
   * 4 to 6.5 V.
   */
  static async open(options: HandOptions): Promise<AmazingHand> {
    checkOptionNames(
      'AmazingHand.open',
      options,
      'port baudRate handedness calibration signs maxSpeed stall idleMs timeoutMs signal',
    );
    if (!options) throw portError();
    const { logger } = options;
    const idleMs = checkRange('idleMs', options.idleMs ?? 5000, 0, 600_000);
    const signs = signTable(options.signs);
    const events = new Broadcast<HandEvent>({ name: 'events()', limit: 1000 });
    const { lease, motion } = await openServos(options, (warning) => {
      events.push(warning);
      logger?.warn(warning.message);
    });
    const torque = new TorqueSupervisor({ motion, logger, emit: (event) => events.push(event) }, idleMs);
    return new AmazingHand({ lease, motion, torque, events, signs, idleMs });
  }

  /**
   * Spells a text of up to 100,000 characters, and resolves when its last letter has been held. Case and
   * full-width forms are folded, and so are accents that have no sign. A double letter is relaxed or slid, and formed again.
   * A signal drops a queued call, or stops the hand where it is.
   */
  async fingerspell(text: string, options: FingerspellOptions = {}): Promise<FingerspellResult> {
    checkOptionNames('AmazingHand.fingerspell', options, 'letterMs spaceMs onLetter signal');
    const { signs, torque } = this.#parts;
    const pace = {
      letterMs: checkRange('letterMs', options.letterMs ?? 800, 0, 60_000),
      spaceMs: checkRange('spaceMs', options.spaceMs ?? 400, 0, 60_000),
    };
    if (options.onLetter && typeof options.onLetter !== 'function') {
      throw new SonicHandError('invalid_argument', 'onLetter must be a function of the state.');
    }
    const { letters, skipped } = spell(text, signs);
    await torque.run(async (signal) => {
      for await (const state of this.#speller.spell(letters, pace, signal)) {
        this.#reached(state);
        if (state.letter !== undefined) options.onLetter?.(state as LetterState);
      }
    }, options.signal);
    return { signed: letters.map(({ letter }) => letter), skipped };
  }

  /** Closes the fingers that `pose` names until they meet something, and holds it with limited force. */
  move(pose: PartialPose, options: MoveOptions & { grip: true }): Promise<GripResult>;
  /**
   * Moves the fingers that `pose` names, and resolves on arrival. A signal stops the hand where it is. A `side`
   * that is left out gives way as the finger closes. A pose out of range is refused before any byte is sent, and
   * one beyond the calibrated limits is brought within them.
   *
   * Fingers lift out of the thumb's way before it moves, and close after it. No move passes through a raised middle
   * finger, though a grip or a followed stream may. Whether `pose` presses two fingers together is not checked.
   */
  move(pose: PartialPose, options?: MoveOptions): Promise<void>;
  async move(pose: PartialPose, options: MoveOptions = {}): Promise<GripResult | void> {
    checkOptionNames('AmazingHand.move', options, 'grip holdMs signal');
    const { motion, torque } = this.#parts;
    const wanted = checkPartialPose(pose);
    const holdMs = checkRange('holdMs', options.holdMs ?? 600_000, 0, 3_600_000);
    const named = FINGERS.filter((finger) => pose[finger]);
    if (named.length > 0 && !named.some((finger) => motion.parts.mapping.fingers.includes(finger)))
      throw new SonicHandError('invalid_argument', `This hand's ${named.join(' and ')} is marked as absent.`);
    return torque.run(async (signal) => {
      const target = motion.reachable(completePose(wanted, await motion.engage(signal)));
      if (!options.grip) {
        await motion.moveTo(target, signal);
        return this.#reached({ pose: target });
      }
      torque.restartIdleTime(holdMs);
      const result = await grip(motion, target, signal);
      this.#reached({ pose: motion.reachable(result.pose) });
      return result;
    }, options.signal);
  }

  /**
   * Keeps up with a stream of poses, such as a hand tracker's: the newest wins, and what it leaves out stays.
   * Resolves when the source has ended and the hand is at its last pose.
   *
   * Goals go out up to 50 times a second, within the hand's limits and `maxSpeed`. A jump of more than 30° takes
   * the route around the thumb. Smaller changes are followed as given, so a source that presses two fingers
   * together can stall them. While the source gives nothing for `idleMs` (at least a second), the hand is limp.
   */
  async follow(poses: PoseSource, options: { signal?: AbortSignal } = {}): Promise<void> {
    const { motion, torque, idleMs } = this.#parts;
    checkPoseSource(poses);
    await torque.run(async (signal) => {
      await new Follower(motion, signal).run(poses, { idleMs, onIdle: () => torque.release('idle') });
      if (motion.powered) this.#reached({ pose: motion.goal });
    }, options.signal);
  }

  /** Makes one of `GESTURES`, and resolves once its last pose has been held for 500 ms. */
  async gesture(name: GestureName, options: { signal?: AbortSignal } = {}): Promise<void> {
    await this.play(gestureNamed(name), options);
  }

  /**
   * Repeats a recorded pose or movement, and resolves once its last pose has been held for 500 ms. A part that is
   * faster than `maxSpeed` takes longer.
   */
  async play(movement: Movement, options: { signal?: AbortSignal } = {}): Promise<void> {
    const { motion, torque } = this.#parts;
    const checked = checkMovement(movement);
    await torque.run(async (signal) => {
      for await (const pose of play(checked, motion, signal)) this.#reached({ pose });
      await motion.holdUntil(motion.parts.clock.now() + GESTURE_HOLD_MS, signal);
    }, options.signal);
  }

  /** Measures the hand, limp or moving, without waiting for other calls. Concurrent calls share one reading. */
  async read(options: { signal?: AbortSignal } = {}): Promise<HandReading> {
    throwIfAborted(options.signal);
    this.#reading ??= this.#measure().finally(() => (this.#reading = undefined));
    return abortable(this.#reading, options.signal);
  }

  /**
   * Switches torque off at once, so that the fingers can be moved by hand. Pending calls reject with `aborted`.
   * Rejects if a servo does not confirm it.
   */
  release(): Promise<void> {
    return this.#parts.torque.requestRelease();
  }

  /**
   * Yields each pose that the hand reaches from now on. A reader that falls 1,000 states behind loses the
   * oldest.
   */
  states(): AsyncIterableIterator<HandState> {
    return this.#states.read();
  }

  /**
   * Yields an event for each fault and warning, and each time torque is switched off, from now on. A reader that falls
   * 1,000 events behind throws.
   */
  events(): AsyncIterableIterator<HandEvent> {
    return this.#parts.events.read();
  }

  /** Rejects pending calls, switches torque off on every servo and releases the port. */
  close(): Promise<void> {
    return (this.#closing ??= this.#shutDown());
  }

  /** The same as `close()`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #reached(state: HandState): void {
    this.#parts.torque.restartIdleTime();
    this.#states.push(state);
  }

  async #measure(): Promise<HandReading> {
    const { servos, mapping } = this.#parts.motion.parts;
    const { signal } = this.#ended;
    const readings = await servos.read(signal).catch((error: unknown) => {
      throw signal.aborted ? signal.reason : error;
    });
    readings.forEach(checkSensor);
    return {
      pose: mapping.pose(readings.map(({ position }) => position)),
      servos: readings.map(({ servo, load, volts, celsius }) => ({ ...servo, load, volts, celsius })),
    };
  }

  async #shutDown(lost?: SonicHandError): Promise<void> {
    const { lease, torque, events } = this.#parts;
    const error = lost ?? new SonicHandError('closed', 'The hand is closed. Open it again to move it.');
    this.#ended.abort(error);
    await torque.close(error, lost !== undefined);
    lease.bus.onLost.delete(this.#onLost);
    await lease.leave();
    this.#states.end(lost);
    events.end(lost);
    if (lost) this.#closed.reject(lost);
    else this.#closed.resolve();
  }
}

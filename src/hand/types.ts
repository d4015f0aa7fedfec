import type { Clock, Logger, SonicHandError } from '../core/index.js';
import type { Sign } from './signs/asl.js';
import type { Calibration } from './calibration/calibration.js';
import type { ByteLink } from './bus/byte-link.js';
import type { Finger, Handedness, PartialPose, Pose } from './pose.js';
import type { WebSerialPort } from './bus/web-serial.js';

/** Options of `AmazingHand.open`. */
export interface HandOptions {
  /** A serial port's path, a Web Serial port, or a byte link such as the servo emulator. */
  port: string | ByteLink | WebSerialPort;
  /** The servos' baud rate. Default 1,000,000. */
  baudRate?: number;
  /** Whether the hand is a left or a right one. Default `'right'`. */
  handedness?: Handedness;
  /**
   * This hand's servo ids, offsets and limits. Default: ids 1 to 8 and no offsets. A finger with neither `offsets`
   * nor `flex` closes in checked steps the first time, in case its two ids are swapped.
   */
  calibration?: Calibration;
  /** Signs to add or replace, by character. A letter with an accent, such as Ñ, is a sign of its own beside N. */
  signs?: Readonly<Record<string, Pick<Sign, 'keyframes'>>>;
  /**
   * The speed limit of every servo, in degrees a second from 30 to 400. Moves run at 240, and faster only to
   * keep up. Default 400.
   */
  maxSpeed?: number;
  /** When a servo counts as stalled. */
  stall?: StallOptions;
  /** How long the last pose is held before torque goes off, up to ten minutes. Default 5000. */
  idleMs?: number;
  /** How long to wait for each reply of a servo. A silent servo is asked up to five times. Default 100. */
  timeoutMs?: number;
  /** The clock for motion and timeouts. Default: real time. */
  clock?: Clock;
  /** Gets warnings, such as an unknown servo model. */
  logger?: Logger;
  /** Aborts the opening. */
  signal?: AbortSignal;
}

/**
 * A servo has stalled when it strains and does not move, short of its goal. The hand then stops and goes limp. A
 * servo under less load gets up to three times `timeMs`. High load at the goal is only a `warning` event, since
 * some healthy servos report it, but the servo's own overload bit still stops the hand.
 */
export interface StallOptions {
  /** The load that counts as straining, from 0.1 to 1. Default 0.8. */
  load?: number;
  /** How long a servo may strain, from 100 to 5,000. Default 500. */
  timeMs?: number;
  /** How many degrees from its goal a servo counts as there, from 1 to 30. Default 8. */
  tolerance?: number;
}

/** Options of `move`. */
export interface MoveOptions {
  /**
   * Each finger closes in steps of 3°, stops where it meets something (which may be another finger), and presses
   * with at most 40% of its load. It holds until its next move, `release()`, `close()` or the end of `holdMs`. A
   * gripping servo that loses its torque gives a `fault` event. Default false.
   */
  grip?: boolean;
  /** With `grip`: how long an object is held before torque goes off, up to an hour. Default 600,000. */
  holdMs?: number;
  /** Stops the hand where it is, and rejects the call. */
  signal?: AbortSignal;
}

/** How a grip ended. */
export interface GripResult {
  /** The fingers that met something. If there are none, the hand holds nothing. */
  touching: Finger[];
  /** Where the fingers stopped, as measured. */
  pose: Pose;
}

/** The poses that `follow` takes. */
export type PoseSource = Iterable<PartialPose> | AsyncIterable<PartialPose>;

/** What one servo reports. */
export interface ServoReading {
  /** The servo's id on the bus. */
  id: number;
  /** The finger that the servo drives. */
  finger: Finger;
  /** The share of its full drive that the servo uses, from 0 to 1. */
  load: number;
  /** The servo's supply voltage. */
  volts: number;
  /** The servo's temperature. */
  celsius: number;
}

/** What `read` gives. */
export interface HandReading {
  /** The measured pose, as written for a right hand. A limp finger can be pushed outside the range of a pose. */
  pose: Pose;
  /** Each servo, from the index to the thumb. */
  servos: ServoReading[];
}

/** Options of `fingerspell`. */
export interface FingerspellOptions {
  /**
   * The time for each letter, travel included, up to a minute. It is extended where needed to hold the letter for
   * 150 ms. A late timer does not delay later letters. Default 800.
   */
  letterMs?: number;
  /**
   * The pause between words, up to a minute. A pause up to 50 ms longer follows the text, and the next call
   * waits for what is left of it. Default 400.
   */
  spaceMs?: number;
  /** Called as each letter of this text is reached. If it throws, the call stops and rejects. */
  onLetter?: (state: LetterState) => void;
  /** Stops the hand where it is, and rejects the call. */
  signal?: AbortSignal;
}

/** Which characters of a text were signed, and which were skipped. */
export interface FingerspellResult {
  /** The letters and digits that were signed, in order and in capitals. A mark in a number is there as a word. */
  signed: string[];
  /** The characters that have no sign, in order and as they were written. Spaces are in neither list. */
  skipped: string[];
}

/** A pose that the hand has reached. */
export interface HandState {
  /** The pose, within this hand's limits and as written for a right hand. */
  pose: Pose;
  /** The letter that this pose completes. Each letter has exactly one such state. */
  letter?: string;
  /** Set with `letter`: the letter's position among the signed letters of its text, from 0. */
  index?: number;
  /** Set with `letter`: whether the letter is the last of its text. */
  last?: boolean;
}

/** The state that completes a letter. */
export type LetterState = Required<HandState>;

/** The hand stopped because of a servo or the link. */
export interface HandFaultEvent {
  /** Tells the events apart. */
  type: 'fault';
  /** Why the hand stopped. */
  error: SonicHandError;
}

/** Torque was switched off. */
export interface HandReleasedEvent {
  /** Tells the events apart. */
  type: 'released';
  /** Why torque was switched off. `request` is a call of `release`. */
  reason: 'idle' | 'fault' | 'close' | 'request';
  /** The ids of servos that did not confirm that torque is off, and may still be holding. */
  unconfirmed: number[];
}

/** A servo needs attention, but the hand goes on. Each warning comes once for a servo while torque stays on. */
export interface HandWarningEvent {
  /** Tells the events apart. */
  type: 'warning';
  /** `load`: the servo strains although it is at its goal. `temperature`: it has reached 58 °C. */
  warning: 'load' | 'temperature';
  /** The servo's id on the bus. */
  id: number;
  /** The finger that the servo drives. */
  finger: Finger;
  /** What was measured, and what to do. */
  message: string;
}

/** An event from `AmazingHand.events()`. */
export type HandEvent = HandFaultEvent | HandReleasedEvent | HandWarningEvent;

import type { Clock } from '../../core/index.js';

/** Options of `ServoBusEmulator`. */
export interface ServoBusEmulatorOptions {
  /** The servos on the bus. Default 1 to 8. */
  ids?: readonly number[];
  /** Whether writing a goal switches torque on. Sources disagree about the real servo. Default true. */
  goalEnablesTorque?: boolean;
  /** How long the servos ignore everything after construction, as after power-up. Default 0. */
  startupMs?: number;
  /** Default: real time. */
  clock?: Clock;
}

/** What can be wrong with one servo. Each lasts until it is set to undefined. */
export interface ServoCondition {
  /** It neither obeys nor answers. */
  missing?: boolean;
  /** It obeys, and answers nothing. */
  mute?: boolean;
  /** It cannot turn, and strains at full load while away from its goal. */
  blocked?: boolean;
  /** The load that it reports while it has torque, from 0 to 1. */
  load?: number;
  /** Its supply. Default 5. */
  volts?: number;
  /** Its temperature. Default 30. */
  celsius?: number;
  /** Bits of its error byte: 0x01 voltage, 0x04 temperature, 0x20 overload. */
  faultBits?: number;
  /** Its model number, high byte first. Default 0x0504; an STS3215 is 0x0903. */
  model?: number;
}

/** What can be wrong with the wire. The counts run down as they take effect. */
export interface WireFaults {
  /** The adapter returns every byte that the host sends. */
  echo?: boolean;
  /** Replies arrive one byte at a time. */
  split?: boolean;
  /** Bytes that come before every reply. */
  noise?: readonly number[];
  /** How late every reply is. */
  delayMs?: number;
  /** How many of the next requests reach no servo. */
  dropRequests?: number;
  /** How many of the next replies are lost. */
  dropReplies?: number;
  /** How many of the next replies have a wrong checksum. */
  corruptReplies?: number;
}

/** A goal as one servo received it. */
export interface ServoGoal {
  /** The servo's id. */
  id: number;
  /** In steps of 300/1024 degrees; 511 is the middle. */
  position: number;
  /** In steps a second; 0 is full speed. */
  speed: number;
}

/** The goals that one frame set. */
export interface GoalFrame {
  /** The clock's time when the frame had crossed the wire. */
  atMs: number;
  /** One for each servo that it addressed. */
  goals: ServoGoal[];
}

/** One servo at this moment. */
export interface ServoSnapshot {
  /** Where it is, in steps. */
  position: number;
  /** Where it is heading, in steps. */
  goal: number;
  /** Whether it is driven. */
  torque: boolean;
}

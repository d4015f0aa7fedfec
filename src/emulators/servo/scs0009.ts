import type { ServoCondition, ServoGoal, ServoSnapshot } from './types.js';

const MODEL = 3;
const ID = 5;
const REPLY_POLICY = 8;
const MIN_POSITION = 9;
const MAX_POSITION = 11;
const TORQUE = 40;
const GOAL = 42;
const GOAL_TIME = 44;
const GOAL_SPEED = 46;
const LOCK = 48;
const POSITION = 56;
const SPEED = 58;
const LOAD = 60;
const VOLTAGE = 62;
const SIZE = 71;

/** Registers 0 to 27 as they leave the factory. */
const FACTORY = [
  0, 0, 1, 5, 4, 1, 0, 0, 1, 0, 20, 3, 235, 70, 90, 40, 3, 232, 0, 36, 37, 15, 15, 0, 0, 0, 1, 1,
];
/** Only registers whose effect is modelled can be written. */
const WRITABLE = [ID, REPLY_POLICY, 9, 10, 11, 12, TORQUE, 42, 43, 44, 45, 46, 47, LOCK];
/** 600 degrees a second, unloaded. */
const TOP_SPEED = 2048;

/** One servo's registers and motion. Its position is worked out when asked for, so it needs no timer. */
export class Scs0009 {
  condition: ServoCondition = {};
  /** A write that waits for ACTION. */
  staged: number[] | undefined;
  readonly #bytes = new Uint8Array(SIZE);
  readonly #words = new DataView(this.#bytes.buffer);
  readonly #goalEnablesTorque: boolean;
  #position = 511;
  #speed = TOP_SPEED;
  #updatedAt = -Infinity;

  constructor(id: number, goalEnablesTorque: boolean) {
    this.#goalEnablesTorque = goalEnablesTorque;
    this.#bytes.set(FACTORY);
    this.#bytes.set([20, 200, 80], 37);
    this.#bytes[ID] = id;
    this.#bytes[LOCK] = 1;
    this.#words.setUint16(GOAL, this.#position);
  }

  get id(): number {
    return this.#words.getUint8(ID);
  }

  get acknowledgesWrites(): boolean {
    return this.#bytes[REPLY_POLICY] !== 0;
  }

  get errorByte(): number {
    const { faultBits = 0, volts = 5, celsius = 30 } = this.condition;
    return faultBits | (volts < 4 || volts > 9 ? 0x01 : 0) | (celsius > 70 ? 0x04 : 0);
  }

  /** Lets the servo turn until `now`, and says where it is. */
  advance(now: number): ServoSnapshot {
    const goal = this.#words.getUint16(GOAL);
    const torque = this.#bytes[TORQUE] === 1;
    if (torque && !this.condition.blocked && now > this.#updatedAt) {
      const [min, max] = [this.#words.getUint16(MIN_POSITION), this.#words.getUint16(MAX_POSITION)];
      const way = Math.min(max, Math.max(min, goal)) - this.#position;
      this.#position +=
        Math.sign(way) * Math.min(Math.abs(way), (this.#speed * (now - this.#updatedAt)) / 1000);
    }
    this.#updatedAt = Math.max(now, this.#updatedAt);
    return { position: Math.round(this.#position), goal, torque };
  }

  place(position: number, now: number): void {
    this.advance(now);
    this.#position = position;
  }

  read(address: number, count: number, now: number): number[] {
    if (count < 1 || address + count > SIZE) throw new RangeError(`no ${count} bytes at register ${address}`);
    const { position, goal, torque } = this.advance(now);
    const { model = 0x0504, volts = 5, celsius = 30, blocked, load } = this.condition;
    const driving = torque && position !== goal;
    const backward = driving && goal < position;
    const duty = torque ? (load ?? (driving ? (blocked ? 1 : 0.3) : 0)) : 0;
    const moving = driving && !blocked;
    this.#words.setUint16(MODEL, model);
    this.#words.setUint16(POSITION, position);
    this.#words.setUint16(SPEED, moving ? this.#speed | (backward ? 0x8000 : 0) : 0);
    this.#words.setUint16(LOAD, Math.round(duty * 1000) | (backward ? 0x400 : 0));
    this.#bytes.set(
      [Math.round(volts * 10), celsius, this.staged ? 1 : 0, this.errorByte, moving ? 1 : 0],
      VOLTAGE,
    );
    return [...this.#bytes.subarray(address, address + count)];
  }

  /** Takes an address and its bytes. Returns the goal, if they set one. */
  write([address = 0, ...data]: number[], now: number): ServoGoal | undefined {
    const after = Uint8Array.from(this.#bytes);
    if (data.length === 0 || !data.every((_, i) => WRITABLE.includes(address + i))) {
      throw new RangeError(`register ${address} does not take ${data.length} bytes`);
    }
    after.set(data, address);
    const words = new DataView(after.buffer);
    const [position, speed] = [words.getUint16(GOAL), words.getUint16(GOAL_SPEED)];
    if (position > 1023) throw new RangeError(`goal ${position} is outside 0 to 1023`);
    if (words.getUint8(TORQUE) > 2) throw new RangeError('torque must be 0, 1 or 2');

    this.advance(now);
    this.#bytes.set(after);
    if (address > GOAL + 1 || address + data.length <= GOAL) return undefined;
    // The time counts only when the speed is 0, and with neither the servo goes as fast as it can.
    const timed = (1000 * Math.abs(position - this.#position)) / words.getUint16(GOAL_TIME);
    this.#speed = Math.min(TOP_SPEED, speed || timed || TOP_SPEED);
    if (this.#goalEnablesTorque) this.#bytes[TORQUE] = 1;
    return { id: this.id, position, speed };
  }
}

import { checkKeys, checkRange } from '../core/index.js';
import { between, confine, FINGERS, mapFingers, route, travel } from '../hand/index.js';
import type { PartialPose, Pose } from '../hand/index.js';

export const REST: Pose = mapFingers(() => ({ flex: -25, side: 0 }));

const BASE_MS = 160;
const MS_PER_DEGREE = 1.2;
/** A step this small is part of a stream of poses, which is followed without detours. */
const SMALL_STEP = 15;
/** Half of a servo's travel, in degrees. */
const MAX_ANGLE = 150;

/** Fills a pose in from `base`. Measured angles can lie outside the envelope, so they are clamped to it. */
export function readPose(part: PartialPose, base: Pose): Pose {
  checkKeys('A pose', part, FINGERS);
  return mapFingers((finger) => {
    const { [finger]: given = {} } = part;
    checkKeys(finger, given, ['flex', 'side']);
    const { flex = base[finger].flex, side = base[finger].side } = given;
    return confine({
      flex: checkRange(`${finger}.flex`, flex, -MAX_ANGLE, MAX_ANGLE),
      side: checkRange(`${finger}.side`, side, -MAX_ANGLE, MAX_ANGLE),
    });
  });
}

/** The way to one keyframe. */
interface Move {
  durationMs: number;
  at(share: number): Pose;
}

/** Takes the real hand's route, so that fingers make way for the thumb. */
function plan(from: Pose, to: Pose, underWay: boolean): Move {
  const stops = travel(from, to) < SMALL_STEP ? [to] : route(from, to);
  const legs = stops.map((end, i) => {
    const start = stops[i - 1] ?? from;
    return { start, end, degrees: travel(start, end) };
  });
  const total = legs.reduce((sum, { degrees }) => sum + degrees, 0);
  return {
    durationMs: total && BASE_MS + total * MS_PER_DEGREE,
    at(share) {
      // Easing in again at every new target would stall a hand that is already moving.
      let left = total * (underWay ? share * (2 - share) : share * share * (3 - 2 * share));
      for (const { start, end, degrees } of legs) {
        if (left < degrees) return mapFingers((name) => between(start[name], end[name], left / degrees));
        left -= degrees;
      }
      return to;
    },
  };
}

/** Moves a pose through keyframes as time is fed to it. */
export class Motion {
  shown = REST;
  target = REST;
  #moves: Move[] = [];
  #elapsedMs = 0;

  get moving(): boolean {
    return this.#moves.length > 0;
  }

  /** Drops what was left to do, and sets out from where the hand is. */
  play(keyframes: readonly Pose[]): void {
    const underWay = this.moving;
    this.#moves = keyframes.map((to, i) => plan(keyframes[i - 1] ?? this.shown, to, underWay && i === 0));
    this.#elapsedMs = 0;
    this.target = keyframes.at(-1) ?? this.shown;
  }

  advance(ms: number): void {
    this.#elapsedMs += ms;
    while (this.#moves[0] && this.#elapsedMs >= this.#moves[0].durationMs) {
      this.#elapsedMs -= this.#moves.shift()!.durationMs;
    }
    const [move] = this.#moves;
    this.shown = move ? move.at(this.#elapsedMs / move.durationMs) : this.target;
  }
}

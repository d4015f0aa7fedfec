import type { Calibration } from '../calibration/calibration.js';
import { betweenPoses, mapFingers, FINGERS, FLEX_RANGE, type Finger, type Pose } from '../pose.js';

/** A finger whose ids are swapped bends backward as it is closed. This far, it is still inside its range. */
const SAFE_FLEX = -FLEX_RANGE[0];
/** How many degrees a goal may lead a finger that could meet its back stop. */
const STEP = 6;

/** Keeps the goal of an uncalibrated finger near the furthest that the finger has been seen to close. */
export class FirstClose {
  readonly #proven: Record<Finger, number>;
  readonly #tolerance: number;

  /** A goal within `tolerance` degrees of a finger counts as reached, so it needs no steps. */
  constructor(calibration: Calibration | undefined, tolerance: number) {
    this.#tolerance = tolerance;
    this.#proven = mapFingers((finger) => {
      const { offsets, flex, absent } = calibration?.[finger] ?? {};
      return offsets || flex || absent ? Infinity : SAFE_FLEX;
    });
  }

  /** Notes that a finger has closed at least this far. */
  saw(finger: Finger, flex: number): void {
    this.#proven[finger] = Math.max(this.#proven[finger], flex);
  }

  /** The fingers that may not go straight to a pose. */
  unproven(pose: Pose): Finger[] {
    return FINGERS.filter((finger) => pose[finger].flex > this.#proven[finger] + this.#tolerance);
  }

  /** The furthest pose that may be sent now, on the straight line between two. It is `to` itself if that may. */
  step(from: Pose, to: Pose): Pose {
    const shares = this.unproven(to)
      .filter((finger) => to[finger].flex > from[finger].flex)
      .map(
        (finger) => (this.#proven[finger] + STEP - from[finger].flex) / (to[finger].flex - from[finger].flex),
      );
    const share = Math.min(...shares);
    return share >= 1 ? to : betweenPoses(from, to, Math.max(0, share));
  }
}

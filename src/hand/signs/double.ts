import { jointPositions } from '../motion/kinematics.js';
import { raisesMiddle } from '../motion/route.js';
import { confine, FINGERS, mapFingers, travel, type Pose } from '../pose.js';
import type { SignTable } from './spelling.js';

/** A hand within this many degrees of the next letter would not be seen to move. */
export const SAME_SHAPE = 10;
/** How many times further every other sign has to be than the letter itself. */
const MARGIN = 1.25;
const VISIBLE_MM = 12;

/** How far the fingertips are apart between two poses, in millimetres over all four. */
function apart(a: Pose, b: Pose): number {
  const [from, to] = [jointPositions(a), jointPositions(b)];
  return Math.hypot(
    ...FINGERS.flatMap((finger) => from[finger].tip.map((mm, axis) => mm - (to[finger].tip[axis] as number))),
  );
}

/** Bent fingers open by `relax` degrees and straight ones bend, and all lean by `slide`. The thumb stays. */
function shifted(pose: Pose, relax: number, slide: number): Pose {
  return mapFingers((finger) => {
    const { flex, side } = pose[finger];
    if (finger === 'thumb') return pose.thumb;
    return confine({ flex: flex > -10 ? flex - relax : flex + relax, side: side + slide });
  });
}

/**
 * Where the hand goes between the two letters of a double: the shape relaxed or, where that would look like another
 * sign, slid sideways. Signers do both. A fist hardly slides, so there the index alone may relax.
 */
export function betweenDouble(pose: Pose, signs: SignTable): Pose {
  const others = [...signs.values()]
    .map((keyframes) => keyframes.at(-1) as Pose)
    .filter((other) => travel(pose, other) >= SAME_SHAPE);
  function isClear(shape: Pose): boolean {
    const moved = apart(shape, pose);
    return (
      moved >= VISIBLE_MM &&
      !raisesMiddle(shape) &&
      others.every((other) => apart(shape, other) > MARGIN * moved)
    );
  }
  const slid = shifted(pose, 0, 20);
  const indexRelaxed = { ...pose, index: shifted(pose, 14, 0).index };
  const shapes = [...[25, 20, 16].map((relax) => shifted(pose, relax, 0)), slid, indexRelaxed];
  return shapes.find(isClear) ?? slid;
}

import { fingerJoints, shellGap, type FingerJoints } from './kinematics.js';
import { betweenPoses, confine, travel, type Finger, type FingerPose, type Pose } from '../pose.js';

/** The room that a moving thumb is given, as printed hands differ from the model. */
const CLEARANCE_MM = 4;
const THUMB_SAMPLES = 8;
const FLEX_STEP = 3;
/** No part of a finger moves further in one step, so steps within a wide gap need no check. */
const MAX_STEP_MM = 6;
const LIFTED_FLEX = -33;
/** The servos are read at each stop of a route, so a stop has to save more than this many degrees. */
const STOP_COST = 2;
/** The middle finger looks raised once both neighbours are this many degrees more closed than it. */
const RAISED_BY = 25;

/** How far two fingers may close at one position of the thumb. */
type Limits = Record<'index' | 'middle', number>;

export function raisesMiddle({ index, middle, ring }: Pose): boolean {
  return Math.min(index.flex, ring.flex) - middle.flex > RAISED_BY;
}

/** How far a finger may close, on its way between two poses, and stay clear of the thumb. */
function flexLimit(finger: Finger, from: FingerPose, to: FingerPose, thumb: FingerJoints): number {
  const sides = [...new Set([from.side, to.side])];
  for (let flex = LIFTED_FLEX; flex < Math.max(from.flex, to.flex);) {
    const next = sides.map((side) => fingerJoints(finger, confine({ flex: flex + FLEX_STEP, side })));
    const spareMm = Math.min(...next.map((joints) => shellGap(joints, thumb))) - CLEARANCE_MM;
    if (spareMm < 0) return flex;
    flex += FLEX_STEP * (1 + Math.floor(spareMm / MAX_STEP_MM));
  }
  return Infinity;
}

function lift(pose: FingerPose, limit: number): FingerPose {
  return confine({ ...pose, flex: Math.min(pose.flex, limit) });
}

/** A pose with its fingers clear of all the given positions of the thumb. The middle finger never lifts alone. */
function clear(pose: Pose, limits: Limits[]): Pose {
  const middle = Math.min(...limits.map((limit) => limit.middle));
  const index = Math.min(middle, ...limits.map((limit) => limit.index));
  return { ...pose, index: lift(pose.index, index), middle: lift(pose.middle, middle) };
}

const isWithin = (pose: Pose, limit: Limits): boolean =>
  pose.index.flex <= limit.index && pose.middle.flex <= limit.middle;

/**
 * The ways from the start of a straight line to where the fingers are clear of the thumb's whole sweep. Entry `n`
 * lets the thumb go `n` samples meanwhile, and is missing if it would touch them.
 */
function liftings(line: Pose[], limits: Limits[]): (Pose[] | undefined)[] {
  const from = line[0] as Pose;
  // Fingers that rest on the thumb have to leave it before it can move at all.
  const start = isWithin(from, limits[0] as Limits) ? from : clear(from, limits.slice(0, THUMB_SAMPLES / 2));
  return line.map((pose, n) => {
    const lifted = clear(pose, limits);
    if (n === 0) return [lifted];
    const isSafe = limits
      .slice(0, n)
      .every((limit, at) => isWithin(betweenPoses(start, lifted, at / n), limit));
    return isSafe && !raisesMiddle(lifted) ? [start, lifted] : undefined;
  });
}

/** The waypoints of each way to lift the fingers for the thumb and close them after it. The ring cannot reach it. */
function aroundThumb(from: Pose, to: Pose): Pose[][] {
  if (travel(from, { ...from, thumb: to.thumb }) < 1) return [[]];
  const along = (_: unknown, n: number): Pose => betweenPoses(from, to, (n + 1) / THUMB_SAMPLES);
  const line = [from, ...Array.from({ length: THUMB_SAMPLES - 1 }, along), to];
  const limits = line.map((pose) => {
    const thumb = fingerJoints('thumb', pose.thumb);
    const limit = (finger: Finger): number => flexLimit(finger, from[finger], to[finger], thumb);
    return { index: limit('index'), middle: limit('middle') };
  });
  // Closing is lifting played backward.
  const closings = liftings(line.toReversed(), limits.toReversed());
  return liftings(line, limits).flatMap((lifting, n) =>
    closings
      .slice(0, line.length - n)
      .flatMap((closing) => (lifting && closing ? [[...lifting, ...closing.toReversed()]] : [])),
  );
}

/** While one neighbour stays up with the middle finger it is not raised, so the two hand over in turn. */
function aroundRaisedMiddle(from: Pose, to: Pose): Pose[] {
  const escorts = (pose: Pose): Finger[] =>
    (['index', 'ring'] as const).filter((finger) => pose[finger].flex - pose.middle.flex <= RAISED_BY);
  const [before, after] = [escorts(from), escorts(to)];
  const [next] = after;
  if (!next || before.length === 0 || after.some((finger) => before.includes(finger))) return [to];
  return [{ ...from, [next]: lift(from[next], from.middle.flex + RAISED_BY - 1) }, to];
}

/** The stops on the way through some waypoints, and how long that way is. */
function wayThrough(from: Pose, waypoints: Pose[]): { stops: Pose[]; degrees: number } {
  const stops: Pose[] = [];
  let degrees = 0;
  for (const waypoint of waypoints) {
    for (const stop of aroundRaisedMiddle(stops.at(-1) ?? from, waypoint)) {
      const leg = travel(stops.at(-1) ?? from, stop);
      if (leg === 0) continue;
      stops.push(stop);
      degrees += leg + STOP_COST;
    }
  }
  return { stops, degrees };
}

/** The poses to pass through, in straight lines, to get safely and soon from one pose to another. Ends with `to`. */
export function route(from: Pose, to: Pose): Pose[] {
  const ways = aroundThumb(from, to).map((waypoints) => wayThrough(from, [...waypoints, to]));
  return ways.reduce((best, way) => (way.degrees < best.degrees ? way : best)).stops;
}

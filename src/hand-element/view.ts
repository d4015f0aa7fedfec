import type { Handedness, Point, Pose } from '../hand/index.js';

/** How far the viewer has gone round the hand from the first view, in degrees: to the right, and upward. */
export interface Orbit {
  turn: number;
  tilt: number;
}

/** All that decides a picture. Sizes are CSS pixels. */
export interface Shot extends Orbit {
  pose: Pose;
  handedness: Handedness;
  width: number;
  height: number;
}

/** The point of a right hand that stays in the middle of the picture. */
const CENTRE: Point = [26, 12, 96];
/** The millimetres around that point that always fit. */
const FRAME = { width: 240, height: 224 };
export const DISTANCE_MM = 620;

/** The thumb points out of the palm, so it reads best from the ring finger's side. */
const FIRST_VIEW: Orbit = { turn: -39, tilt: 8 };

/** The camera in the hand's coordinates: what it looks at, where it lies from there, and its pixels per mm. */
export function cameraFor(shot: Shot): { centre: Point; yaw: number; pitch: number; scale: number } {
  const mirror = shot.handedness === 'left' ? -1 : 1;
  return {
    centre: [CENTRE[0], CENTRE[1] * mirror, CENTRE[2]],
    yaw: ((FIRST_VIEW.turn * mirror + shot.turn) * Math.PI) / 180,
    pitch: ((FIRST_VIEW.tilt + shot.tilt) * Math.PI) / 180,
    scale: Math.min(shot.width / FRAME.width, shot.height / FRAME.height),
  };
}

/** Where a point lands in the picture, how many mm it lies toward the viewer, and the pixels per mm there. */
export function project(point: Point, shot: Shot): { x: number; y: number; near: number; scale: number } {
  const { centre, yaw, pitch, scale: atCentre } = cameraFor(shot);
  const [x, y, z] = [point[0] - centre[0], point[1] - centre[1], point[2] - centre[2]];
  const forward = x * Math.cos(yaw) + y * Math.sin(yaw);
  const right = y * Math.cos(yaw) - x * Math.sin(yaw);
  const up = z * Math.cos(pitch) - forward * Math.sin(pitch);
  const near = forward * Math.cos(pitch) + z * Math.sin(pitch);
  const scale = (atCentre * DISTANCE_MM) / (DISTANCE_MM - near);
  return { x: shot.width / 2 + right * scale, y: shot.height / 2 - up * scale, near, scale };
}

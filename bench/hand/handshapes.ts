import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ASL_ALPHABET, jointPositions, type Point, type Pose } from 'sonic-hand/hand';

export const FOLDER: string = join(process.env.SONIC_HAND_DATA ?? '', 'handshapes');

/** The 13 distances that describe a handshape, in palm lengths. They ignore how the hand is turned. */
export type Shape = number[];
/** A shape for each still letter. */
export type Shapes = Map<string, Shape>;

const WRIST: Point = [0, 0, 0];
/** The letters that raise the little finger, for which our ring finger stands in. */
const LITTLE_FINGER_LETTERS = 'IY';

const distance = (a: readonly number[], b: readonly number[]): number =>
  Math.hypot(...a.map((value, at) => value - (b[at] ?? NaN)));
const mean = (values: number[]): number => values.reduce((sum, value) => sum + value) / values.length;

function shapeOf(knuckles: Point[], fingertips: Point[], thumbTip: Point): Shape {
  const tips = [...fingertips, thumbTip];
  const palm = mean(knuckles.map((knuckle) => distance(knuckle, WRIST)));
  return [
    ...tips.flatMap((tip, at) => tips.slice(at + 1).map((other) => distance(tip, other))),
    ...tips.map((tip) => distance(tip, WRIST)),
    ...knuckles.map((knuckle) => distance(knuckle, thumbTip)),
  ].map((length) => length / palm);
}

export function shapeOfPose(pose: Pose): Shape {
  const { index, middle, ring, thumb } = jointPositions(pose);
  const fingers = [index, middle, ring];
  return shapeOf(
    fingers.map(({ knuckle }) => knuckle),
    fingers.map(({ tip }) => tip),
    thumb.tip,
  );
}

/** `landmarks` are MediaPipe's 21 points, with the wrist as the origin. */
export function shapeOfPerson(letter: string, landmarks: Point[]): Shape {
  const at = (landmark: number): Point => landmarks[landmark] as Point;
  const moved = (axis: 0 | 1 | 2): number => at(20)[axis] - at(17)[axis] + at(13)[axis];
  const ringTip: Point = LITTLE_FINGER_LETTERS.includes(letter) ? [moved(0), moved(1), moved(2)] : at(16);
  return shapeOf([at(5), at(9), at(13)], [at(8), at(12), ringTip], at(4));
}

/** The median shapes of each data set. */
export function readPeople(): Shapes[] {
  const files = readdirSync(FOLDER).filter((file) => file.endsWith('.json'));
  return files.map((file) => {
    const set = JSON.parse(readFileSync(join(FOLDER, file), 'utf8')) as Record<string, { median: Point[] }>;
    return new Map(
      Object.entries(set).map(([letter, { median }]) => [letter, shapeOfPerson(letter, median)]),
    );
  });
}

/** Each letter's mean shape, over the sets that have the letter. */
export function average(sets: Shapes[]): Shapes {
  const letters = new Set(sets.flatMap((set) => [...set.keys()]));
  return new Map(
    [...letters].map((letter) => {
      const shapes = sets.map((set) => set.get(letter)).filter((shape) => shape !== undefined);
      return [letter, (shapes[0] ?? []).map((_, at) => mean(shapes.map((shape) => shape[at] ?? NaN)))];
    }),
  );
}

/** The shapes that the hand holds. */
export function ourShapes(): Shapes {
  const signs = Object.entries(ASL_ALPHABET);
  return new Map(signs.map(([letter, { keyframes }]) => [letter, shapeOfPose(keyframes.at(-1) as Pose)]));
}

/** The letters of `shapes` that are nearest to another letter of `people`. A letter that `people` lack is left out. */
export function misread(shapes: Shapes, people: Shapes): string[] {
  return [...shapes].flatMap(([letter, shape]) => {
    const own = people.get(letter);
    const isNearer = (other: Shape): boolean => !!own && distance(shape, other) < distance(shape, own);
    return [...people.values()].some(isNearer) ? [letter] : [];
  });
}

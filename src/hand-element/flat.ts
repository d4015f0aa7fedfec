import { FINGERS, jointPositions, type Point } from '../hand/index.js';
import { COLOURS } from './colours.js';
import { project, type Shot } from './view.js';

const OUTLINE_MM = 1.1;
/** The palm's corners, as y and z on a right hand. */
const PALM = [
  [-22, 28],
  [26, 28],
  [27, 82],
  [-8, 76],
  [-38, 66],
] as const;

/** A line or polygon, thickened by a radius in mm. */
interface Part {
  points: Point[];
  radius: number;
  colour: string;
}

export function svg(tag: string, attributes: Record<string, string | number>): SVGElement {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return element;
}

function along(from: Point, to: Point, share: number): Point {
  const at = (axis: 0 | 1 | 2): number => from[axis] + (to[axis] - from[axis]) * share;
  return [at(0), at(1), at(2)];
}

/** Draws the hand in SVG, from the same camera as the 3D one. */
export function drawFlat(picture: SVGElement, shot: Shot): void {
  const mirror = shot.handedness === 'left' ? -1 : 1;
  const nearness = ({ points }: Part): number =>
    points.reduce((sum, point) => sum + project(point, shot).near, 0) / points.length;
  const joints = jointPositions(shot.pose, shot.handedness);

  const rim = Array.from({ length: 24 }, (_, i): Point => {
    const angle = (i * Math.PI) / 12;
    return [-8 + 24 * Math.cos(angle), 24 * Math.sin(angle), 9];
  });
  const wrist: Part = { points: rim, radius: 8, colour: COLOURS.frame };
  const palm: Part = { points: PALM.map(([y, z]) => [-12, y * mirror, z]), radius: 15, colour: COLOURS.palm };
  const fingers = FINGERS.flatMap((finger): Part[] => {
    const { knuckle, joint, tip } = joints[finger];
    return [
      { points: [knuckle, knuckle], radius: 9, colour: COLOURS.linkage },
      {
        points: [along(knuckle, joint, 0.3), along(knuckle, joint, 0.9)],
        radius: 11.5,
        colour: COLOURS.finger,
      },
      { points: [along(joint, tip, 0.15), along(joint, tip, 0.87)], radius: 10.5, colour: COLOURS.finger },
    ];
  });
  const farToNear = [palm, ...fingers].sort((a, b) => nearness(a) - nearness(b));
  picture.replaceChildren(...[wrist, ...farToNear].flatMap((part) => outlined(part, shot)));
}

function outlined({ points, radius, colour }: Part, shot: Shot): SVGElement[] {
  const spots = points.map((point) => project(point, shot));
  const scale = spots.reduce((sum, spot) => sum + spot.scale, 0) / spots.length;
  const d = `M${spots.map(({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`).join('L')}Z`;
  const layer = (paint: string, mm: number): SVGElement =>
    svg('path', {
      d,
      fill: paint,
      stroke: paint,
      'stroke-width': 2 * mm * scale,
      'stroke-linecap': 'round',
      'stroke-linejoin': 'round',
    });
  return [layer(COLOURS.outline, radius + OUTLINE_MM), layer(colour, radius)];
}

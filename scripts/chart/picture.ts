import { FINGERS, jointPositions, type Point, type Pose, type Sign } from '../../src/hand/index.js';

const TURN = 0.6; // Radians. Head-on, the thumb would point at the viewer.
const depth = ([x, y]: Point): number => x * Math.cos(TURN) - y * Math.sin(TURN);
const flat = ([x, y, z]: Point): string =>
  `${Math.round(x * Math.sin(TURN) + y * Math.cos(TURN))},${Math.round(-z)}`;

const PALM = '<path d="M-50-84 20-101 27-23-38-23Z" fill="#789" stroke="#789" stroke-width="12"/>';

function hand(pose: Pose): string {
  const links = Object.entries(jointPositions(pose)).flatMap(([finger, { knuckle, joint, tip }]) => [
    { from: knuckle, to: joint, colour: finger === 'thumb' ? '#d94' : '#9bd', near: depth(joint) - 1 },
    { from: joint, to: tip, colour: finger === 'thumb' ? '#fc7' : '#def', near: depth(joint) },
  ]);
  const rods = links
    .sort((a, b) => a.near - b.near)
    .map(({ from, to, colour }) => {
      const path = `<path d="M${flat(from)} ${flat(to)}"`;
      return `${path} stroke="#234" stroke-width="24"/>${path} stroke="${colour}" stroke-width="21"/>`;
    });
  return PALM + rods.join('');
}

/** The path of each fingertip that moves, seen from the front, drawn beside the hand. */
function trails(keyframes: readonly Pose[]): string {
  return FINGERS.map((finger) => keyframes.map((pose) => jointPositions(pose)[finger].tip))
    .filter((tips) => new Set(tips.map(String)).size > 1)
    .map((tips) => {
      const [, y0 = 0, z0 = 0] = tips[0] ?? [];
      const points = tips.map(([, y, z]) => `${Math.round(y - y0)},${Math.round(z0 - z)}`);
      return `<path transform="translate(-8 -200)" d="M${points.join(' ')}" stroke="#c22" stroke-width="3" marker-end="url(#head)"/>`;
    })
    .join('');
}

/** Each sign's held pose. */
export function picture(signs: [string, Sign][]): string {
  const cells = signs.map(([name, { keyframes }], i) => {
    const label = `<text y="16" fill="#234">${name}</text>`;
    const place = `${105 + (i % 9) * 200} ${220 + Math.floor(i / 9) * 245}`;
    return `<g transform="translate(${place})">${keyframes.slice(-1).map(hand).join('')}${trails(keyframes)}${label}</g>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 1830 1000" fill="none" stroke-linecap="round" stroke-linejoin="round" font-family="sans-serif" font-size="28" text-anchor="middle">
<marker id="head" viewBox="0 0 4 4" refX="1" refY="2" markerWidth="4" markerHeight="4" orient="auto"><path d="M0 0 4 2 0 4Z" fill="#c22"/></marker>
<rect width="1830" height="1000" rx="16" fill="#f6f8fa"/>
${cells.join('\n')}
</svg>
`;
}
